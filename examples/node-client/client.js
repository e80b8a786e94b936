// Enrols and identifies through a gaitprint server, with TLS and a token. See README.md.
import { createReadStream, readFileSync } from "node:fs";
import { pipeline } from "node:stream/promises";
import { fileURLToPath } from "node:url";

import grpc from "@grpc/grpc-js";
import protoLoader from "@grpc/proto-loader";

const PROTO_FOLDER = fileURLToPath(new URL("../../proto", import.meta.url));
const PART_BYTES = 1024 * 1024;
const DEADLINE_MS = 120_000;

const {
  GAITPRINT_SERVER = "localhost:50051",
  GAITPRINT_CLIENT_TLS_CA,
  GAITPRINT_TOKEN,
  GAITPRINT_GALLERY: gallery,
} = process.env;

function connect() {
  const definition = protoLoader.loadSync("gaitprint/v1/service.proto", {
    includeDirs: [PROTO_FOLDER],
    enums: String,
    defaults: true,
  });
  const { GaitprintService } = grpc.loadPackageDefinition(definition).gaitprint.v1;
  const authority = GAITPRINT_CLIENT_TLS_CA ? readFileSync(GAITPRINT_CLIENT_TLS_CA) : null;
  return new GaitprintService(GAITPRINT_SERVER, grpc.credentials.createSsl(authority));
}

// The arguments, then each file in parts. The part without `continues` ends its file.
async function* requests(args, files) {
  yield args;
  for (const file of files) {
    for await (const data of createReadStream(file, { highWaterMark: PART_BYTES })) {
      yield { sources: [{ data, continues: true }] };
    }
    yield { sources: [{ continues: false }] };
  }
}

function upload(client, method, args, files) {
  const metadata = new grpc.Metadata();
  if (GAITPRINT_TOKEN) metadata.set("authorization", `Bearer ${GAITPRINT_TOKEN}`);
  return new Promise((resolve, reject) => {
    const call = client[method](metadata, { deadline: Date.now() + DEADLINE_MS }, (error, answer) =>
      error ? reject(error) : resolve(answer),
    );
    pipeline(requests(args, files), call).catch((error) => {
      reject(error);
      call.cancel();
    });
  });
}

const commands = {
  async enrol(client, subject, ...files) {
    const { enrolment } = await upload(client, "Enrol", { subject, gallery }, files);
    for (const warning of enrolment.warnings) console.error(`warning: ${warning}`);
    console.log(`enrolled ${enrolment.subject.name}; walks: ${enrolment.subject.walks.length}`);
  },

  async identify(client, ...files) {
    const { identification } = await upload(client, "Identify", { gallery, top: 3 }, files);
    console.log(identification.decision);
    for (const { rank, subject, score } of identification.candidates) {
      console.log(`${rank} ${subject} ${score.toFixed(1)}`);
    }
  },
};

const [command, ...args] = process.argv.slice(2);
if (!Object.hasOwn(commands, command)) {
  console.error("usage: node client.js enrol SUBJECT FILE... | identify FILE...");
  process.exit(2);
}
try {
  await commands[command](connect(), ...args);
} catch (error) {
  const [reason] = error.metadata?.get("gaitprint-reason") ?? [];
  console.error(reason ? `${reason}: ${error.details}` : error.message);
  process.exit(1);
}
