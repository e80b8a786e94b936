// Sends samples over a WebSocket as they come, and takes the answers.

import { ApiError, openSocket, unreachable } from "../lib/api.js";
import { toSamples } from "./motion.js";

const PIECE_S = 0.25;

/** Return `add(sample)`, `end()`, `abort()`, and `closed`, which rejects if the stream fails. */
export function liveStream(path, onAnswer) {
  const socket = openSocket(path);
  const opened = new Promise((resolve) => (socket.onopen = resolve));
  const send = (message) =>
    opened.then(() => socket.readyState === WebSocket.OPEN && socket.send(JSON.stringify(message)));
  let held = [];
  const flush = () => {
    if (held.length) send({ piece: toSamples(held) });
    held = [];
  };
  // The first message has the server check the gallery and the name before anybody walks.
  send({});
  const closed = new Promise((resolve, reject) => {
    socket.onmessage = ({ data }) => {
      const message = JSON.parse(data);
      if (message.error) reject(new ApiError(message.error));
      else onAnswer(message);
    };
    socket.onclose = ({ code }) => (code === 1000 ? resolve() : reject(unreachable()));
  });
  return {
    closed,
    add(sample) {
      held.push(sample);
      if (sample.time - held[0].time >= PIECE_S) flush();
    },
    end() {
      flush();
      send({ end: true });
    },
    abort: () => opened.then(() => socket.close()),
  };
}
