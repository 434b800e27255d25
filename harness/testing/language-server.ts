import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { onTestFinished } from 'vitest';
import { readText } from '../course/files.ts';

interface Message {
  id?: number | string;
  method?: string;
  result?: { items?: { severity: number; message: string }[]; contents?: { value: string } };
}

/** TypeScript's language server, asked as an editor asks it. */
export class LanguageServer {
  readonly #send: (message: object) => void;
  readonly #waiting = new Map<unknown, (message: Message) => void>();

  private constructor(root: string) {
    const tsc = join(root, 'node_modules/typescript/bin/tsc');
    const child = spawn(process.execPath, [tsc, '--lsp', '--stdio'], { cwd: root });
    onTestFinished(() => void child.kill('SIGKILL'));
    this.#send = (message) => {
      const body = JSON.stringify({ jsonrpc: '2.0', ...message });
      child.stdin.write(`Content-Length: ${Buffer.byteLength(body)}\r\n\r\n${body}`);
    };
    let bytes = '';
    child.stdout.setEncoding('latin1').on('data', (chunk: string) => {
      bytes += chunk;
      for (let head; (head = /^Content-Length: (\d+)\r\n\r\n/.exec(bytes));) {
        const end = head[0].length + Number(head[1]);
        if (bytes.length < end) return;
        const message = JSON.parse(bytes.slice(head[0].length, end)) as Message;
        bytes = bytes.slice(end);
        if (!message.method) this.#waiting.get(message.id)?.(message);
        else if (message.id !== undefined) this.#send({ id: message.id, result: null });
      }
    });
  }

  static async start(root: string): Promise<LanguageServer> {
    const server = new LanguageServer(root);
    const rootUri = pathToFileURL(root).href;
    await server.#ask('initialize', { processId: process.pid, rootUri, capabilities: {} });
    server.#send({ method: 'initialized', params: {} });
    return server;
  }

  /** Opens a file, and gives what would be underlined in red. */
  async errorsIn(file: string, text = readText(file)): Promise<string[] | undefined> {
    const uri = pathToFileURL(file).href;
    const textDocument = { uri, languageId: 'typescript', version: 1, text };
    this.#send({ method: 'textDocument/didOpen', params: { textDocument } });
    const { result } = await this.#ask('textDocument/diagnostic', { textDocument: { uri } });
    return result?.items?.filter(({ severity }) => severity === 1).map(({ message }) => message);
  }

  async hover(file: string, line: number, character: number): Promise<string | undefined> {
    const params = {
      textDocument: { uri: pathToFileURL(file).href },
      position: { line, character },
    };
    return (await this.#ask('textDocument/hover', params)).result?.contents?.value;
  }

  #ask(method: string, params: object): Promise<Message> {
    const id = this.#waiting.size + 1;
    this.#send({ id, method, params });
    return new Promise((resolve) => this.#waiting.set(id, resolve));
  }
}
