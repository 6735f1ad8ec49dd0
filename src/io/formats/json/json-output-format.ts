import type { Warn } from '../text/json-text.js';
import { jsonWriter } from '../text/json-writer.js';
import { LineOutputFormat } from '../text/text-output-format.js';

/** JSON Lines: one value a line. */
export class JsonOutputFormat extends LineOutputFormat {
  override readonly extension = '.json';

  lineWriter(warn: Warn): (record: unknown) => string {
    return jsonWriter(warn);
  }
}
