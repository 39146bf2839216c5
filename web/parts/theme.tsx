import type { JSX } from 'preact';
import { useState } from 'preact/hooks';

const THEME_KEY = 'hyrax.theme';
const { dataset } = document.documentElement;
dataset.theme = localStorage.getItem(THEME_KEY) ?? 'auto';

/** The page follows the system until this is pressed. */
export function ThemeButton(): JSX.Element {
  const [theme, setTheme] = useState(dataset.theme);
  const isSystemDark = matchMedia('(prefers-color-scheme: dark)').matches;
  const other = theme === 'dark' || (theme === 'auto' && isSystemDark) ? 'light' : 'dark';
  const press = (): void => {
    dataset.theme = isSystemDark === (other === 'dark') ? 'auto' : other;
    localStorage.setItem(THEME_KEY, dataset.theme);
    setTheme(dataset.theme);
  };
  const label = `Switch to the ${other} theme`;
  return (
    <button type="button" class="plain" aria-label={label} title={label} onClick={press}>
      <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
        <circle cx="8" cy="8" r="6.2" />
        <path d="M8 1.8a6.2 6.2 0 0 1 0 12.4z" fill="currentColor" />
      </svg>
    </button>
  );
}
