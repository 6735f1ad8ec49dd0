import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { userInfo } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import type * as Xml from '@rgrove/parse-xml';
import type { Conf } from '../common/conf.js';
import { codeOf, invalidArgument, messageOf } from '../common/errors.js';

export type ConfOverrides = Readonly<Record<string, string | number | boolean>>;

const SITE_FILES = ['core-site.xml', 'hdfs-site.xml'];
/** Carries the driver's user to workers on other machines. */
const USER_KEY = 'kindling.hadoop.user';
/** Hadoop's limit on variables within variables. It also ends a circle of included files. */
const MAX_DEPTH = 20;

/** The keys that a context runs with: HADOOP_CONF_DIR's, then `overrides`. As in Spark, `spark.hadoop.x` sets Hadoop's `x`. */
export function loadConf(overrides: ConfOverrides): Conf {
  const given: Record<string, string> = {};
  for (const [key, value] of Object.entries(overrides)) {
    if (!['string', 'number', 'boolean'].includes(typeof value)) {
      throw invalidArgument(
        `conf['${key}'] must be a string, a number or a boolean, got a value of type ${typeof value}`,
      );
    }
    given[key.replace(/^spark\.hadoop\./, '')] = String(value);
  }
  const site = readSiteFiles(process.env.HADOOP_CONF_DIR);
  if (site['fs.default.name'] !== undefined) site['fs.defaultFS'] ??= site['fs.default.name'];
  const user = hadoopUser(given);
  const variables = { 'user.name': user, ...site, ...given };
  for (const [key, value] of Object.entries(site)) site[key] = expand(value, variables, 0);
  return { ...site, [USER_KEY]: user, ...given };
}

export function hadoopUser(conf: Conf): string {
  return conf[USER_KEY] || process.env.HADOOP_USER_NAME || loginName();
}

/** Where a relative path starts on a remote store. */
export function homeDirectory(conf: Conf): string {
  return `${conf['dfs.user.home.dir.prefix'] ?? '/user'}/${hadoopUser(conf)}`;
}

function loginName(): string {
  try {
    return userInfo().username;
  } catch {
    // A container may run as a user that /etc/passwd lacks.
    return process.env.USER || 'nobody';
  }
}

function readSiteFiles(directory: string | undefined): Record<string, string> {
  if (!directory) return {};
  // To go on would send paths with no scheme to the local disk.
  if (!existsSync(directory)) throw invalidArgument(`HADOOP_CONF_DIR is ${directory}, which does not exist`);
  const files = SITE_FILES.map((name) => join(directory, name)).filter((file) => existsSync(file));
  return Object.fromEntries(files.flatMap((file) => propertiesIn(file, 0)));
}

function propertiesIn(file: string, depth: number): [string, string][] {
  if (depth > MAX_DEPTH) throw invalidArgument(`${file} includes itself`);
  const { parseXml, XmlElement } = createRequire(import.meta.url)('@rgrove/parse-xml') as typeof Xml;
  const childrenOf = (parent: Xml.XmlElement): Xml.XmlElement[] =>
    parent.children.filter((child) => child instanceof XmlElement);

  function propertiesOf(element: Xml.XmlElement): [string, string][] {
    const children = childrenOf(element);
    if (element.name.endsWith(':include')) {
      const included = resolve(dirname(file), (element.attributes.href ?? '').replace(/^file:(\/\/)?/, ''));
      const fallback = existsSync(included) ? undefined : children.find(({ name }) => name.endsWith(':fallback'));
      return fallback ? propertiesOf(fallback) : propertiesIn(included, depth + 1);
    }
    if (element.name !== 'property') return children.flatMap(propertiesOf);
    const [name, value] = ['name', 'value'].map(
      (field) => children.find((child) => child.name === field)?.text ?? element.attributes[field],
    );
    return name && value ? [[name.trim(), value.trim()]] : [];
  }

  let root: Xml.XmlElement;
  try {
    root = parseXml(readFileSync(file, 'utf8')).root!;
  } catch (error) {
    // After its first line, the parser's message quotes the file, which may hold a secret.
    throw invalidArgument(`Cannot read ${file}: ${codeOf(error) ?? messageOf(error).split('\n')[0]}`);
  }
  return propertiesOf(root);
}

/** Fills in `${key}`, `${env.NAME}` and `${env.NAME:-default}`. What is unknown stays as written, as in Hadoop. */
function expand(text: string, variables: Conf, depth: number): string {
  return text.replace(/\$\{([^}$\s]+)\}/g, (written, name: string) => {
    const [, variable, fallback] = /^env\.(\w+)(?::?-(.*))?$/.exec(name) ?? [];
    if (variable) return process.env[variable] || (fallback ?? written);
    if (!Object.hasOwn(variables, name) || depth >= MAX_DEPTH) return written;
    return expand(variables[name]!, { ...variables, [name]: written }, depth + 1);
  });
}
