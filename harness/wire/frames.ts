/** Postgres itself refuses a longer message, so a longer one means that this is not its protocol. */
const longestFrame = 2 ** 30;

/** A frame's first byte names its type. */
export function typeOf(frame: Buffer): string {
  return String.fromCharCode(frame[0] ?? 0);
}

const requestCodes = { cancel: 80877102, tls: 80877103, gss: 80877104 } as const;

/** The protocol version or request code of a client's opening frame. */
function openingCodeOf(frame: Buffer): number {
  return frame.readInt32BE(4);
}

/** Whether the client asks for encryption, after which it sends another opening frame. */
export function asksForEncryption(frame: Buffer): boolean {
  const code = openingCodeOf(frame);
  return code === requestCodes.tls || code === requestCodes.gss;
}

export function isCancelRequest(frame: Buffer): boolean {
  return openingCodeOf(frame) === requestCodes.cancel;
}

/**
 * Cuts a byte stream into whole protocol messages, however TCP has split or joined them.
 * A frame is a type byte, a length and a body. A client's opening frames have no type byte.
 */
export class FrameReader {
  #opening: boolean;
  #pending: Buffer[] = [];
  #pendingBytes = 0;
  #neededBytes = 0;

  constructor(side: 'client' | 'server') {
    this.#opening = side === 'client';
  }

  push(chunk: Buffer): Buffer[] {
    this.#pending.push(chunk);
    this.#pendingBytes += chunk.length;
    if (this.#pendingBytes < this.#neededBytes) return [];

    const bytes = this.#pending.length === 1 ? chunk : Buffer.concat(this.#pending);
    const frames: Buffer[] = [];
    let start = 0;
    while ((this.#neededBytes = this.#sizeAt(bytes, start)) <= bytes.length - start) {
      const frame = bytes.subarray(start, (start += this.#neededBytes));
      if (this.#opening) this.#opening = asksForEncryption(frame);
      frames.push(frame);
    }
    this.#pendingBytes = bytes.length - start;
    this.#pending = this.#pendingBytes > 0 ? [bytes.subarray(start)] : [];
    return frames;
  }

  /** The size of the frame at `start`, or of its header while that is incomplete. */
  #sizeAt(bytes: Buffer, start: number): number {
    const typeBytes = this.#opening ? 0 : 1;
    if (bytes.length - start < typeBytes + 4) return typeBytes + 4;
    const length = bytes.readInt32BE(start + typeBytes);
    if (length < (this.#opening ? 8 : 4) || length > longestFrame) {
      throw new Error(`Not the Postgres protocol: a message claims to be ${length} bytes long.`);
    }
    return typeBytes + length;
  }
}
