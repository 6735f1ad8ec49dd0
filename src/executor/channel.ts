import { messageOf } from '../common/errors.js';

type Message =
  | { readonly id?: number; readonly method: string; readonly args: unknown[] }
  | { readonly id: number; readonly result?: unknown; readonly error?: string };

type Method = (...args: never[]) => unknown;
type Api<A> = { readonly [M in keyof A]: Method };

/** Calls in both directions between the driver and a worker. Calls arrive in the order made. */
export class Channel<Local extends Api<Local>, Remote extends Api<Remote>> {
  private readonly local: Local;
  private readonly send: (message: Message) => void;
  private readonly pending = new Map<number, { resolve(result: never): void; reject(error: Error): void }>();
  private nextId = 0;
  private closedBy: Error | undefined;

  constructor(local: Local, send: (message: object) => void) {
    this.local = local;
    this.send = send;
  }

  get awaitsAnswer(): boolean {
    return this.pending.size > 0;
  }

  call<M extends keyof Remote & string>(
    method: M,
    ...args: Parameters<Remote[M]>
  ): Promise<Awaited<ReturnType<Remote[M]>>> {
    if (this.closedBy) return Promise.reject(this.closedBy);
    const id = this.nextId++;
    return new Promise((resolve, reject) => {
      this.pending.set(id, { resolve, reject });
      this.send({ id, method, args });
    });
  }

  /** A call with no answer. */
  notify<M extends keyof Remote & string>(method: M, ...args: Parameters<Remote[M]>): void {
    if (!this.closedBy) this.send({ method, args });
  }

  async receive(received: unknown): Promise<void> {
    const message = received as Message;
    const { id } = message;
    if ('method' in message) {
      try {
        const result = await this.local[message.method as keyof Local](...(message.args as never[]));
        if (id !== undefined && !this.closedBy) this.send({ id, result });
      } catch (error) {
        if (id === undefined) throw error;
        this.send({ id, error: messageOf(error) });
      }
      return;
    }
    const caller = this.pending.get(message.id);
    this.pending.delete(message.id);
    if (message.error === undefined) caller?.resolve(message.result as never);
    else caller?.reject(new Error(message.error));
  }

  close(reason: Error): void {
    this.closedBy = reason;
    for (const { reject } of this.pending.values()) reject(reason);
    this.pending.clear();
  }
}
