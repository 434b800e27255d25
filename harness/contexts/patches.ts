type Method<This> = (this: This, ...args: never[]) => unknown;
type Around<This> = (
  self: This,
  args: unknown[],
  original: (...args: unknown[]) => unknown,
) => unknown;

/** Wraps methods of MikroORM's classes, until disposal. */
export class Patches implements Disposable {
  readonly #restores: (() => void)[] = [];

  /** `original` takes the same arguments if it is given none. */
  around<This extends object>(prototype: This, name: string, around: Around<This>): void {
    const own = Object.getOwnPropertyDescriptor(prototype, name);
    const method = Reflect.get(prototype, name) as Method<This> | undefined;
    if (!method) throw new Error(`MikroORM has no ${prototype.constructor.name}.${name} to watch.`);
    Object.defineProperty(prototype, name, {
      configurable: true,
      writable: true,
      value(this: This, ...args: unknown[]) {
        return around(this, args, (...others) =>
          Reflect.apply(method, this, others.length > 0 ? others : args),
        );
      },
    });
    this.#restores.push(() =>
      own ? Object.defineProperty(prototype, name, own) : Reflect.deleteProperty(prototype, name),
    );
  }

  [Symbol.dispose](): void {
    for (const restore of this.#restores.splice(0).reverse()) restore();
  }
}
