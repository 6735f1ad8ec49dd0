// Runs seeded programs over seeded files with the optimiser on and off. By itself: node on-and-off.js FIRST_SEED COUNT
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { inspect } from 'node:util';
import { Context } from 'kindling-rdd';
import { chanceOf } from '../../soak/chance.js';
import { csvFile, jsonFile, textFile } from './dirty-files.js';
import { PRELUDE, programOf } from './programs.js';

const PROGRAMS_IN_A_FILE = 50;
const SETTINGS = [{ 'kindling.optimizer.minBytes': '0' }, { 'kindling.optimizer': 'false' }];
const load = createRequire(import.meta.url);

/** Gives `{ differences, tally }`. */
export async function compareOnAndOff(firstSeed, count) {
  const dir = mkdtempSync(join(tmpdir(), 'kindling-programs-'));
  const contexts = SETTINGS.map(
    (conf, index) =>
      new Context({ appName: `-${index}`, master: 'local[1]', maxTaskAttempts: 1, logLevel: 'silent', conf }),
  );
  const [differences, tally] = [[], { programs: 0, failed: 0 }];
  for (let first = firstSeed; first < firstSeed + count; first += PROGRAMS_IN_A_FILE) {
    const seeds = Array.from({ length: Math.min(PROGRAMS_IN_A_FILE, firstSeed + count - first) }, (_, i) => first + i);
    const sources = seeds.map((seed) => programOf(chanceOf(seed)));
    const module = join(dir, `${first}.cjs`);
    writeFileSync(
      module,
      `'use strict';${PRELUDE}\nmodule.exports = [\n${sources.map((body) => `async (sc, files, counter) => { ${body} },`).join('\n')}\n];`,
    );
    for (const [i, program] of load(module).entries()) {
      const files = writeFiles(dir, seeds[i], sources[i]);
      const out = join(dir, 'out', `${seeds[i]}-`);
      const [on, off] = await Promise.all(contexts.map((sc) => observe(sc, program, { ...files, out })));
      if (on !== off) differences.push(`Seed ${seeds[i]}: ${sources[i]}\non: ${on}\noff: ${off}`);
      tally.programs++;
      tally.failed += off.includes('failure:');
      for (const path of Object.values(files)) rmSync(path);
    }
    delete load.cache[module];
    for (const path of [module, join(dir, 'out')]) rmSync(path, { recursive: true, force: true });
  }
  await Promise.all(contexts.map((sc) => sc.stop()));
  rmSync(dir, { recursive: true });
  return { differences, tally };
}

function writeFiles(dir, seed, source) {
  const chance = chanceOf(seed, 1);
  const used = Object.entries({ csv: csvFile, json: jsonFile, text: textFile }).filter(([kind]) =>
    source.includes(`files.${kind}`),
  );
  return Object.fromEntries(
    used.map(([kind, content]) => {
      const path = join(dir, `${seed}.${kind}`);
      writeFileSync(path, content(chance, chance.pick([0, 0.02, 0.15])));
      return [kind, path];
    }),
  );
}

/** All that a program can see: its values or its error, its accumulator, and the records that it skipped. */
async function observe(sc, program, files) {
  const counter = sc.accumulator(0);
  const skipped = [];
  const note = ({ badRecords }) => skipped.push(badRecords);
  sc.on('jobEnd', note);
  const outcome = await program(sc, files, counter).catch(({ code, message, line, offset }) => ({
    // A shuffle that is written again has a new number.
    failure: [code, message.replace(/stage \d+/g, 'stage'), line, offset],
  }));
  sc.off('jobEnd', note);
  return inspect([outcome, counter.value, skipped], {
    depth: null,
    maxArrayLength: null,
    maxStringLength: null,
    breakLength: Infinity,
    compact: true,
  });
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const { differences, tally } = await compareOnAndOff(...process.argv.slice(2).map(Number));
  console.log(differences.join('\n\n'), { ...tally, differences: differences.length });
  process.exitCode = differences.length > 0 ? 1 : 0;
}
