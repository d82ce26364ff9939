import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { InputOf, OutputOf, RouteName } from '../server/routes.ts';

const TOKEN = 'driftline-token';
/** The event after which a page reads again what it shows. */
const OUT_OF_DATE = 'driftline-out-of-date';
const ASK_AGAIN_MILLISECONDS = 50;

class Failure extends Error {
  /** 0 if the server did not answer. */
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }

  get isUnanswered(): boolean {
    return this.status === 0;
  }

  get isStale(): boolean {
    return this.status === 409;
  }
}

/** Moves the token out of the address bar, into storage that only this port can read. */
export function keepToken(): void {
  const url = new URL(location.href);
  const token = url.searchParams.get('token');
  if (token === null) return;
  localStorage.setItem(TOKEN, token);
  url.searchParams.delete('token');
  history.replaceState(null, '', url);
}

/** Asks again for as long as another command has the warehouse and the answer is still wanted. */
async function call(name: RouteName, input: unknown, isWanted: () => boolean, onWait: () => void): Promise<unknown> {
  while (isWanted()) {
    const { response, answer } = await fetch(`/api/${name}`, {
      method: 'POST',
      headers: { authorization: `Bearer ${localStorage.getItem(TOKEN)}`, 'content-type': 'application/json' },
      body: JSON.stringify(input),
    })
      .then(async (reply) => ({ response: reply, answer: await reply.json() }))
      .catch(() => {
        throw new Failure(
          0,
          'If the console has stopped, start it again with driftline ui, and open the URL that it prints.',
        );
      });
    if (response.ok) return answer;
    if (response.status !== 503) throw new Failure(response.status, answer.error);
    onWait();
    await new Promise((resolve) => setTimeout(resolve, ASK_AGAIN_MILLISECONDS));
  }
  return undefined;
}

export interface Progress<Data> {
  data?: Data;
  error?: Failure;
  busy: boolean;
  /** Another command has the warehouse. */
  waiting: boolean;
}

export interface Request<Name extends RouteName> extends Progress<OutputOf<Name>> {
  /** Gives nothing if it fails or is overtaken. The last answer stays until the next has come. */
  send(input: InputOf<Name>): Promise<OutputOf<Name> | undefined>;
  clear(): void;
}

const IDLE = { busy: false, waiting: false };

function useCall<Name extends RouteName>(name: Name, onUnanswered?: () => void): Request<Name> {
  const [progress, setProgress] = useState<Progress<OutputOf<Name>>>(IDLE);
  const latest = useRef(0);
  useEffect(() => () => void latest.current++, []);

  async function send(input: InputOf<Name>): Promise<OutputOf<Name> | undefined> {
    const turn = ++latest.current;
    const isWanted = (): boolean => turn === latest.current;
    setProgress(({ data }) => ({ data, busy: true, waiting: false }));
    try {
      const onWait = (): void => void (isWanted() && setProgress((now) => ({ ...now, waiting: true })));
      const data = (await call(name, input, isWanted, onWait)) as OutputOf<Name>;
      if (!isWanted()) return undefined;
      setProgress({ ...IDLE, data });
      return data;
    } catch (error) {
      if (!isWanted()) return undefined;
      setProgress({ ...IDLE, error: error as Failure });
      if ((error as Failure).isUnanswered) onUnanswered?.();
      return undefined;
    }
  }

  function clear(): void {
    latest.current++;
    setProgress(IDLE);
  }

  return { ...progress, send, clear };
}

/** A request whose answer is lost may have been carried out, so the page then reads again what it shows. */
export function useRequest<Name extends RouteName>(name: Name): Request<Name> {
  return useCall(name, () => dispatchEvent(new Event(OUT_OF_DATE)));
}

export interface Query<Data> extends Progress<Data> {
  reload(): void;
}

/** Asks whenever the input changes, and not at all without one. */
export function useQuery<Name extends RouteName>(name: Name, input: InputOf<Name> | undefined): Query<OutputOf<Name>> {
  const { send, clear, ...progress } = useCall(name);
  const reload = (): void => void (input ? send(input) : clear());
  useLayoutEffect(reload, [JSON.stringify(input)]);
  return { ...progress, reload };
}

/** The same, and again on coming back to the tab. No timer asks: that would keep a Snowflake warehouse awake. */
export function useFreshQuery<Name extends RouteName>(
  name: Name,
  input: InputOf<Name> | undefined,
): Query<OutputOf<Name>> {
  const query = useQuery(name, input);
  useEffect(() => {
    const heard = (): void => void (query.busy || query.reload());
    const listening = new AbortController();
    for (const event of ['focus', OUT_OF_DATE]) addEventListener(event, heard, listening);
    return () => listening.abort();
  });
  return query;
}
