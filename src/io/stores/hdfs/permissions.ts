import { type Conf, confText } from '../../../common/conf.js';
import { invalidArgument, showValue } from '../../../common/errors.js';

const UMASK_KEY = 'fs.permissions.umask-mode';
const BITS: Record<string, number> = { u: 0o700, g: 0o070, o: 0o007, a: 0o777, r: 0o444, w: 0o222, x: 0o111 };

export type Modes = Readonly<Record<'permission' | 'unmaskedpermission', string>>;

/** On HDFS the client applies the umask. Under a default ACL, the NameNode uses the unmasked mode instead. */
export function modesOf(conf: Conf): { file: Modes; directory: Modes } {
  const allowed = allowedBy(confText(conf, UMASK_KEY) ?? '022');
  const modes = (full: number): Modes => ({
    permission: (full & allowed).toString(8),
    unmaskedpermission: full.toString(8),
  });
  return { file: modes(0o666), directory: modes(0o777) };
}

/** An octal umask names what is withheld, and a symbolic one what is allowed. */
function allowedBy(umask: string): number {
  if (/^[0-7]{1,4}$/.test(umask)) return ~parseInt(umask, 8);
  const bitsOf = (letters: string): number => [...letters].reduce((bits, letter) => bits | BITS[letter]!, 0);
  let allowed = 0;
  for (const clause of umask.split(',')) {
    const [, who, sign, what] = /^\s*([ugoa]*)([+=-])([rwx]*)\s*$/.exec(clause) ?? [];
    if (!sign) throw invalidArgument(`${UMASK_KEY} must be like '027' or 'u=rwx,g=rx,o=', got ${showValue(umask)}`);
    const whose = bitsOf(who || 'a');
    const bits = whose & bitsOf(what!);
    allowed = sign === '+' ? allowed | bits : sign === '-' ? allowed & ~bits : (allowed & ~whose) | bits;
  }
  return allowed;
}
