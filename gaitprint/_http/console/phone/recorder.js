// One recording: the countdown, the walk, and the signals that reach a pocket.

import { noSensor, problem, watchMotion } from "./motion.js";

export const COUNTDOWN_S = 6;
const SILENCE_MS = 4000;

/**
 * Record for `duration` seconds after the countdown, by the sensor's own clock.
 * `onCountdown` gets the seconds left, and `onSample` each sample, whose time starts at 0.
 * It resolves at the end or when `signal` aborts, and rejects if the samples stop coming.
 */
export function record({ duration, signal, beep, onCountdown, onSample }) {
  const done = new AbortController();
  const lock = navigator.wakeLock?.request("screen").catch(() => null);
  let [origin, previous, watchdog] = [null, null, null];
  return new Promise((resolve, reject) => {
    const expectSample = () => {
      clearTimeout(watchdog);
      watchdog = setTimeout(() => reject(origin == null ? noSensor() : interrupted()), SILENCE_MS);
    };
    const take = ({ time, values }) => {
      expectSample();
      origin ??= time + COUNTDOWN_S;
      if (time < origin) return onCountdown(Math.ceil(origin - time - 1e-6));
      if (!previous) beep(1);
      // The first sample fixes the channels. A later one that lacks the rotation repeats the last.
      previous = previous?.map((last, i) => values[i] ?? last) ?? values;
      onSample({ time: time - origin, values: previous });
      if (time - origin >= duration) {
        done.abort();
        resolve();
      }
    };
    watchMotion(take, done.signal);
    expectSample();
    signal.addEventListener("abort", () => resolve());
    document.addEventListener("visibilitychange", () => document.hidden && reject(interrupted()), {
      signal: done.signal,
    });
  }).finally(() => {
    done.abort();
    clearTimeout(watchdog);
    lock?.then((held) => held?.release());
    if (previous) beep(2);
  });
}

const interrupted = () =>
  problem(
    "the recording stopped, because the screen locked or the page was left; leave the screen on as you pocket the phone, and walk again",
  );

/** Return a function that beeps and buzzes some times. iOS allows sound only if this follows a tap. */
export function beeper() {
  const audio = (beeper.audio ??= window.AudioContext && new AudioContext());
  audio?.resume();
  return (times) => {
    navigator.vibrate?.(Array(2 * times - 1).fill(200));
    for (let i = 0; audio && i < times; i++) {
      const tone = new OscillatorNode(audio, { frequency: 880 });
      tone.connect(audio.destination);
      tone.start(audio.currentTime + 0.4 * i);
      tone.stop(audio.currentTime + 0.4 * i + 0.2);
    }
  };
}
