/** A request that is turned away with nothing changed. The page reads 409 as "stale" and 503 as "ask again". */
export class Refusal extends Error {
  override name = 'Refusal';
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}
