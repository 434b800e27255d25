import type { Socket } from 'node:net';
import { serialize } from 'pg-protocol';
import type { Address } from '../postgres/address.ts';
import { logInBound } from './bound-login.ts';
import { FrameReader, asksForEncryption, isCancelRequest, typeOf } from './frames.ts';
import { Login, isPassword, passwordRequest } from './login.ts';
import { RequestReader, failureInPlaceOf, readReply } from './messages.ts';
import { Requests, has } from './requests.ts';
import type { Spares } from './spares.ts';
import type { Fault, Statement } from './statement.ts';
import { openUpstream } from './upstream.ts';

/** What a test wants done to one statement. It may be changed while the statement is held. */
export interface Plan {
  beforeSending?: () => Promise<void>;
  /** Called each time that a cursor asks for rows. */
  beforeFetching?: () => Promise<void>;
  beforeReply?: () => Promise<void>;
  fault?: Fault;
}

/** What a link needs from the tap that owns it. */
export interface LinkOwner {
  readonly upstream: Address;
  readonly spares?: Spares;
  planFor(statement: Statement, link: Link): Plan;
  sent(statement: Statement): void;
  finished(statement: Statement): void;
  moved(): void;
  /** `backend` is its socket to Postgres, if that will now close as the session ends. */
  closed(link: Link, backend?: Socket): void;
}

/** A statement, from its first frame until the server is ready or the client's next statement. */
interface Exchange {
  statement?: Statement;
  plan: Plan;
  /** A cursor sends one statement as several requests, and only the last ends in Sync. */
  fullySent: boolean;
  hasBegun?: boolean;
  executes: boolean;
  keptReply: Buffer[];
}

/** One connection through the tap. It passes on one statement at a time. */
export class Link {
  /** `running` means that the next move is the server's, or that the login is under way. */
  state: 'running' | 'held' | 'idle' | 'closed' = 'running';
  inTransaction = false;
  backendPid?: number;
  readonly number: number;
  readonly client: Socket;

  readonly #owner: LinkOwner;
  readonly #requestReader = new RequestReader();
  #server?: Socket;
  #login?: Login;
  #loggedIn = false;
  #isBackendBusy = false;
  /** Whether the backend is logged in already, so that the tap answers the login in its place. */
  #isHandedOn = false;
  readonly #requests = new Requests();
  #exchange?: Exchange;

  constructor(number: number, client: Socket, owner: LinkOwner) {
    this.number = number;
    this.client = client;
    this.#owner = owner;
    this.#read(client, 'client', (frames) => frames.forEach((frame) => this.#fromClient(frame)));
    client.on('close', () => {
      if (this.#exchange?.plan.fault?.kind !== 'cut-during') this.cut();
    });
    client.on('drain', () => this.#server?.resume());
  }

  get statement(): Statement | undefined {
    return this.#exchange?.statement;
  }

  cut(): void {
    this.client.destroy();
    this.#close();
  }

  /** As `cut`, but hands an idle backend on, if the owner keeps spares. */
  retire(): void {
    const { spares } = this.#owner;
    const [socket, login] = [this.#server, this.#login];
    const isIdle = this.state === 'idle' && !this.#exchange && !this.inTransaction;
    if (spares && socket && login?.key && this.backendPid && isIdle) {
      socket.removeAllListeners('data').removeAllListeners('close');
      spares.keep({ socket, pid: this.backendPid, login });
      this.#server = undefined;
    }
    this.cut();
  }

  #close(): void {
    if (this.state === 'closed') return;
    const server = this.#server;
    // A busy backend notices nothing until its statement is over.
    const leavesNow = this.#loggedIn && !this.#isBackendBusy && server?.destroyed === false;
    if (this.state === 'idle' && !this.#exchange) server?.write(serialize.end());
    if (leavesNow) server.removeAllListeners('data').resume().end();
    else server?.destroy();
    this.state = 'closed';
    this.#owner.closed(this, leavesNow ? server : undefined);
  }

  #read(socket: Socket, side: 'client' | 'server', handle: (frames: Buffer[]) => void): void {
    const reader = new FrameReader(side);
    // An error is followed by `close`, which the other side sees as a dropped connection.
    if (socket.listenerCount('error') === 0) socket.on('error', () => {});
    socket.on('data', (chunk: Buffer) => {
      try {
        handle(reader.push(chunk));
      } catch {
        this.cut();
      }
      this.#owner.moved();
    });
  }

  #fromClient(frame: Buffer): void {
    if (!this.#login) {
      if (asksForEncryption(frame)) this.client.write('N');
      else this.#open(frame).catch(() => this.cut());
      return;
    }
    const type = typeOf(frame);
    if (type === 'X') return this.cut();
    if (!this.#loggedIn && this.#isHandedOn) {
      const isRight = isPassword(frame, this.#owner.upstream.password);
      return isRight ? this.#fromServer(this.#login.greeting) : this.cut();
    }
    const isCopyData = 'dcf'.includes(type);
    if (!this.#loggedIn || isCopyData) return this.#toServer([frame]);

    this.#requests.add(frame);
    this.#sendNext();
  }

  /** A cancel request passes this way too: the server acts on it and hangs up. */
  async #open(opening: Buffer): Promise<void> {
    const login = new Login(opening);
    const spare = this.#owner.spares?.take(login);
    this.#login = spare?.login ?? login;
    const { upstream } = this.#owner;
    const isBound = !spare && upstream.needsBinding === true && !isCancelRequest(opening);
    this.#isHandedOn = spare !== undefined || isBound;
    const server = (this.#server = spare?.socket ?? (await openUpstream(upstream)));
    if (isBound && this.state !== 'closed') {
      for (const frame of await logInBound(server, opening, upstream.password)) login.hear(frame);
      login.needsPassword = true;
    }
    if (this.state === 'closed') return void server.destroy();
    this.#read(server, 'server', (frames) => this.#fromServer(frames));
    server.on('close', () => {
      this.client.end();
      this.#close();
    });
    if (!this.#isHandedOn) server.write(opening);
    else if (this.#login.needsPassword) this.#toClient([passwordRequest]);
    else this.#fromServer(this.#login.greeting);
  }

  #sendNext(): void {
    while (this.state !== 'held' && this.state !== 'closed' && !this.#exchange?.fullySent) {
      const request = this.#requests.next;
      if (!request) return;
      // After an error, Postgres ignores all that comes before the Sync, and so does the record.
      if (this.#exchange && has(request, 'B') && !this.#exchange.statement?.error) {
        if (this.state === 'running' && this.#exchange.executes) return;
        this.#finish();
        this.#exchange = undefined;
      }
      const exchange = this.#exchange;
      const isFetch = has(request, 'E') && !exchange?.statement?.error;
      const gate = isFetch ? exchange?.plan.beforeFetching : undefined;
      // A cursor asks for rows before it has heard that it is open, and only then can it be held.
      if (gate && this.state === 'running') return;
      this.#requests.take();
      if (!exchange) this.#begin(request);
      else if (gate) this.#pause(gate, () => this.#send(exchange, request));
      else this.#continue(exchange, request);
    }
  }

  #begin(request: Buffer[]): void {
    const text = this.#requestReader.read(request);
    const statement: Statement | undefined = text && {
      sql: text.sql,
      parameters: text.parameters,
      connection: this.number,
      database: this.#login?.database ?? '',
      inTransaction: this.inTransaction,
      rows: 0,
      bytes: 0,
      finished: false,
    };
    const plan = statement ? this.#owner.planFor(statement, this) : {};
    const exchange = { statement, plan, fullySent: false, executes: false, keptReply: [] };
    this.#exchange = exchange;
    if (plan.fault?.kind === 'cut-during') this.client.destroy();
    if (plan.beforeSending) this.#pause(plan.beforeSending, () => this.#send(exchange, request));
    else this.#send(exchange, request);
  }

  #send(exchange: Exchange, request: Buffer[]): void {
    const { statement, plan } = exchange;
    const last = request.at(-1);
    if (!statement || !last) return this.#continue(exchange, request);

    const fault = (statement.fault = plan.fault);
    const isNew = !exchange.hasBegun;
    exchange.hasBegun = true;
    if (fault?.kind === 'fail') {
      this.#continue(exchange, failureInPlaceOf(statement.sql, fault.code, last));
    } else if (fault?.kind !== 'cut-before') {
      this.#continue(exchange, request);
    }
    if (isNew) this.#owner.sent(statement);
    if (fault?.kind === 'cut-before') this.cut();
  }

  #continue(exchange: Exchange, request: Buffer[]): void {
    this.#toServer(request);
    exchange.fullySent = has(request, 'QSF');
    exchange.executes = has(request, 'E');
    this.state = 'running';
  }

  #fromServer(frames: Buffer[]): void {
    const passing: Buffer[] = [];
    let answered = false;
    for (const frame of frames) {
      const type = typeOf(frame);
      const exchange = this.#exchange;
      if (!this.#loggedIn && !this.#isHandedOn) this.#login?.hear(frame);
      if (type === 'K') this.backendPid = frame.readInt32BE(5);
      if (type === 'Z') {
        this.#loggedIn = true;
        this.#isBackendBusy = false;
        this.inTransaction = frame.toString('latin1', 5) !== 'I';
      }
      // While it takes a COPY's data, Postgres ignores a Sync, so the client will send another.
      if (type === 'G' && exchange?.executes) exchange.fullySent = false;
      answered ||= type === 'Z' || (exchange !== undefined && pausesCursor(exchange, type));
      // Of an injected failure, the client is owed only the error.
      if (exchange?.plan.fault?.kind === 'fail' && !'EZ'.includes(type)) continue;

      if (exchange?.statement) readReply(frame, exchange.statement);
      const kept = exchange?.plan.beforeReply ?? losesReply(exchange);
      (exchange && kept ? exchange.keptReply : passing).push(frame);
    }
    this.#toClient(passing);
    if (answered) this.#answer();
    else if (has(frames, 'G')) this.#sendNext();
  }

  #finish(): void {
    const statement = this.#exchange?.statement;
    if (!statement) return;
    statement.finished = true;
    this.#owner.finished(statement);
  }

  #answer(): void {
    const exchange = this.#exchange;
    if (exchange?.fullySent) this.#finish();
    const deliver = (): void => {
      const fault = exchange?.plan.fault;
      if (fault?.kind === 'cut-after' && fault.isReset) this.client.resetAndDestroy();
      if (losesReply(exchange)) return this.cut();
      this.#toClient(exchange?.keptReply.splice(0) ?? []);
      if (exchange?.fullySent) this.#exchange = undefined;
      this.state = 'idle';
      this.#sendNext();
    };
    const gate = exchange?.plan.beforeReply;
    if (!gate) return deliver();
    exchange.plan.beforeReply = undefined;
    this.#pause(gate, deliver);
  }

  #pause(gate: () => Promise<void>, resume: () => void): void {
    this.state = 'held';
    void gate().then(() => {
      if (this.state !== 'closed') resume();
      this.#owner.moved();
    });
  }

  #toServer(frames: Buffer[]): void {
    this.#isBackendBusy = true;
    this.#server?.write(joined(frames));
  }

  #toClient(frames: Buffer[]): void {
    if (frames.length > 0 && !this.client.write(joined(frames))) this.#server?.pause();
  }
}

/** Whether a frame ends the reply to a cursor's request, which has no ReadyForQuery. */
function pausesCursor({ fullySent, executes }: Exchange, type: string): boolean {
  return !fullySent && (executes ? 'sCEI' : 'TnE3').includes(type);
}

function losesReply(exchange?: Exchange): boolean {
  const kind = exchange?.plan.fault?.kind;
  return kind === 'cut-after' || kind === 'cut-during';
}

function joined(frames: Buffer[]): Buffer {
  return frames.length === 1 && frames[0] ? frames[0] : Buffer.concat(frames);
}
