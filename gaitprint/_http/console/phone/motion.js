// The phone's motion sensors, as samples of the canonical channels.

import { ApiError } from "../lib/api.js";

const ACCELERATION = ["acc_x_mps2", "acc_y_mps2", "acc_z_mps2"];
const ROTATION = ["gyr_x_dps", "gyr_y_dps", "gyr_z_dps"];

// An iPad calls itself a Mac. On iOS every browser gives acceleration with the opposite sign to
// the standard, by which a phone that lies face up reads +9.8 on z.
const IS_IOS =
  /iPhone|iPad|iPod/.test(navigator.userAgent) ||
  (/Macintosh/.test(navigator.userAgent) && navigator.maxTouchPoints > 1);
const SIGN = IS_IOS ? -1 : 1;

export const problem = (message) => new ApiError({ code: "PHONE", message });

export const noSensor = () =>
  problem(
    "no motion data arrives; open this page on a phone, and allow motion sensors in the browser's site settings",
  );

/** Ask for the sensors. iOS shows its prompt only if this is called directly from a tap. */
export async function requestMotion() {
  if (!window.DeviceMotionEvent) throw noSensor();
  const answer = await DeviceMotionEvent.requestPermission?.().catch(() => "denied");
  if (answer && answer !== "granted") {
    throw problem(
      "access to motion was refused; close the browser fully, open this page again, and choose Allow",
    );
  }
}

/**
 * Call `onSample` with { time, values } for each reading, until `signal` aborts.
 * The values are the acceleration with gravity, and then the rotation rate if there is one.
 */
export function watchMotion(onSample, signal) {
  let latest = -Infinity;
  const listener = ({ timeStamp, accelerationIncludingGravity: a, rotationRate: r }) => {
    if (a?.x == null || timeStamp <= latest) return;
    latest = timeStamp;
    // In a motion event, unlike an orientation event, alpha, beta and gamma are about x, y and z.
    const rotation = r?.alpha == null ? [] : [r.alpha, r.beta, r.gamma];
    onSample({ time: timeStamp / 1000, values: [SIGN * a.x, SIGN * a.y, SIGN * a.z, ...rotation] });
  };
  addEventListener("devicemotion", listener, { signal });
}

/** Return samples as the API takes them. */
export function toSamples(samples) {
  const names = [...ACCELERATION, ...ROTATION].slice(0, samples[0].values.length);
  return {
    time_s: samples.map(({ time }) => time),
    channels: names.map((name, i) => ({ name, values: samples.map(({ values }) => values[i]) })),
  };
}
