import { useEffect, useState } from 'preact/hooks';

const narrow = matchMedia('(max-width: 760px)');

/** Whether the styles are those for a phone. */
export function useNarrow(): boolean {
  const [isNarrow, setNarrow] = useState(narrow.matches);
  useEffect(() => {
    const heard = (): void => setNarrow(narrow.matches);
    narrow.addEventListener('change', heard);
    return () => narrow.removeEventListener('change', heard);
  }, []);
  return isNarrow;
}
