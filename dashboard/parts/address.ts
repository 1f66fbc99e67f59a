import { useEffect } from 'react';
import { useSearchParams } from 'wouter';

const MAX_PAGE = 1e9;

/** The page's query string, and a way to replace some of its parameters. A link then shows what its sender saw. */
export function useAddress(): [URLSearchParams, (changes: Record<string, string[]>) => void] {
  const [parameters, setParameters] = useSearchParams();
  const change = (changes: Record<string, string[]>): void => {
    const next = new URLSearchParams(location.search);
    // A name with a dot is one panel's own. Any other is a filter, after which each panel starts at its first page.
    if (Object.keys(changes).some((name) => !name.includes('.')))
      for (const name of [...next.keys()]) if (name.endsWith('.page')) next.delete(name);
    for (const [name, values] of Object.entries(changes)) {
      next.delete(name);
      for (const value of values) next.append(name, value);
    }
    setParameters(next);
  };
  return [parameters, change];
}

/** A list's page number, kept in the address as `name`. */
export function usePage(name = 'page'): [number, (page: number) => void] {
  const [address, change] = useAddress();
  const page = Math.min(MAX_PAGE, Math.max(1, Math.trunc(Number(address.get(name))) || 1));
  return [page, (next) => change({ [name]: next > 1 ? [String(next)] : [] })];
}

export function useTitle(title: string): void {
  useEffect(() => {
    document.title = `${title} · Headrace`;
  }, [title]);
}
