import type { Progress } from '../pipeline/config/options.js';
import { drawBar, formatBytes, paint } from './terminal.js';

/** Short work needs no bar. */
const DELAY_MS = 300;
const WIDEST_BAR = 30;
const CLEAR_LINE = '\r\x1b[K';

/** One line on standard error, redrawn in place. */
export class ProgressBar {
  private isShown = false;

  readonly show = ({ bytes, totalBytes, lines, elapsedMs }: Progress): void => {
    if (elapsedMs < DELAY_MS) return;
    const perSecond = (bytes / elapsedMs) * 1000;
    const share = totalBytes ? bytes / totalBytes : undefined;
    const facts =
      share === undefined
        ? [formatBytes(bytes), `${lines.toLocaleString('en-US')} lines`, `${formatBytes(perSecond)}/s`]
        : [
            `${Math.floor(share * 100)}%`.padStart(4),
            `${formatBytes(perSecond)}/s`,
            `${formatDuration((elapsedMs / share) * (1 - share))} left`,
            `${formatBytes(bytes)} of ${formatBytes(totalBytes as number)}`,
          ];
    // A line that wrapped could not be cleared.
    const room = (process.stderr.columns || 80) - 1;
    const width = share === undefined ? 0 : Math.max(0, Math.min(WIDEST_BAR, room - 56));
    const filled = width > 0 ? drawBar(share as number, width) : '';
    const bar = width > 0 ? `${paint(filled, 'cyan')}${paint('·'.repeat(width - filled.length), 'dim')} ` : '';
    process.stderr.write(CLEAR_LINE + bar + facts.join('  ').slice(0, room - width - 1));
    this.isShown = true;
  };

  clear(): void {
    if (this.isShown) process.stderr.write(CLEAR_LINE);
    this.isShown = false;
  }
}

function formatDuration(milliseconds: number): string {
  if (!Number.isFinite(milliseconds)) return '?';
  const seconds = Math.ceil(milliseconds / 1000);
  if (seconds < 60) return `${seconds}s`;
  const minutes = Math.floor(seconds / 60);
  return minutes < 60 ? `${minutes}m ${seconds % 60}s` : `${Math.floor(minutes / 60)}h ${minutes % 60}m`;
}
