import { useSyncExternalStore, type ReactNode } from 'react';

const STORED = 'headrace-theme';
const system = matchMedia('(prefers-color-scheme: dark)');
const listeners = new Set<() => void>();

const isDark = (): boolean => (localStorage.getItem(STORED) ?? (system.matches ? 'dark' : 'light')) === 'dark';

function apply(): void {
  document.documentElement.dataset.theme = isDark() ? 'dark' : 'light';
  for (const listener of listeners) listener();
}
system.addEventListener('change', apply);
apply();

function subscribe(listener: () => void): () => void {
  listeners.add(listener);
  return () => void listeners.delete(listener);
}

export const useIsDark = (): boolean => useSyncExternalStore(subscribe, isDark);

export function ThemeSwitch(): ReactNode {
  const dark = useIsDark();
  const flip = (): void => {
    // Choosing what the system has goes back to following the system.
    if (dark === system.matches) localStorage.setItem(STORED, dark ? 'light' : 'dark');
    else localStorage.removeItem(STORED);
    apply();
  };
  return (
    <button className="quiet" onClick={flip}>
      {dark ? 'Light theme' : 'Dark theme'}
    </button>
  );
}
