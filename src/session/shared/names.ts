// Judges the names that are no setting: attributes, options, needs and the keys of a file. A misspelled restriction must
// not pass as none, and whatever else frameworks, tools and apps put in those places must do no harm.
import { quote, settingError, type SettingError } from '../../oidc/errors.js';
import { isText, textOf, wordsIn } from '../../oidc/values.js';
import type { PageLocation } from '../../platform/ports.js';
import { attributeName, parseOption, SETTING_NAMES, settingOf, type SettingName } from './settings.js';

export const NEED_NAMES = ['roles', 'anyRole', 'acrValues', 'maxAge', 'returnTo'];

/** The attributes of `<keycloak-show>` that restrict access, with the other words that people write for them. */
const SHOW_WORDS: Record<string, string> = {
  when: '',
  hasRole:
    'roles hasAllRoles realmRoles clientRoles hasRealmRole hasClientRole userRoles requiredRoles ifRole groups hasGroup hasPermission',
  hasAnyRole: 'anyRole',
};

/** @see https://www.w3.org/TR/wai-aria-1.3/#role_definitions */
const ARIA_ROLE =
  /^(alert|application|article|banner|blockquote|caption|code|comment|complementary|contentinfo|definition|deletion|directory|document|emphasis|feed|figure|form|generic|heading|image|img|insertion|link|log|main|mark|marquee|math|meter|navigation|none|note|option|paragraph|presentation|radio|region|row|search|separator|slider|status|strong|su(b|per)script|suggestion|switch|tab|table|term|timer?|tooltip|(alert)?dialog|(check|combo|list|search|text)box|(column|row|section)header|sectionfooter|(grid)?cell|(list|menu|tree)(item)?|menuitem(checkbox|radio)|(menu|progress|scroll|tool)bar|(radio|row)?group|(spin)?button|tab(list|panel)|(tree)?grid|(doc|graphics)-\w+)$/i;

/** Up to this length, a name's near misses include ordinary words, such as `model` and `node`. */
const SHORT_LENGTH = 5;

/** A name without its letter case and separators. */
export const plainName = (name: string): string => name.toLowerCase().replace(/[-_]/g, '');

/** Whether it is a framework's or a tool's: `data-id`, `v-scope`, `:mode`, `ng-reflect-mode`, `_ngcontent`. */
export const isToolName = (name: string): boolean => !/^(?!(data|aria|\w\w?)-)[a-z][\w-]*$/i.test(name);

/** Whether this many edits turn one text into the other. An edit adds, drops or replaces a letter, or swaps two. */
function isWithin(edits: number, a: string, b: string): boolean {
  if (a === b) return true;
  if (a[0] === b[0]) return isWithin(edits, a.slice(1), b.slice(1));
  const isAfter = (inA: number, inB: number): boolean => isWithin(edits - 1, a.slice(inA), b.slice(inB));
  return (
    edits > 0 &&
    (isAfter(1, 0) || isAfter(0, 1) || isAfter(1, 1) || (a[0] === b[1] && a[1] === b[0] && isAfter(2, 2)))
  );
}

/** The name that another is near to, and the word for it that it resembles. */
interface NearName {
  name: string;
  word: string;
}

const SPELLINGS = /* @__PURE__ */ [...SETTING_NAMES, ...Object.keys(SHOW_WORDS)].flatMap((name) =>
  wordsIn(`${name} ${SHOW_WORDS[name] ?? settingOf(name)?.otherWords ?? ''}`).map((word) => ({ name, word })),
);

/** Each element asks about the same few names at each update. */
const nearNames = new Map<string, NearName | undefined>();

export function nearName(given: string): NearName | undefined {
  if (!nearNames.has(given)) {
    // A word allows one edit from four letters, and two from eight.
    const within = (edits: number): NearName | undefined =>
      SPELLINGS.find(
        ({ word }) => word.length >= edits * 4 && isWithin(edits, plainName(given), plainName(word)),
      );
    nearNames.set(given, isToolName(given) ? undefined : (within(0) ?? within(1) ?? within(2)));
  }
  return nearNames.get(given);
}

export const isRestriction = (name = ''): boolean => name in SHOW_WORDS || !!settingOf(name)?.restricts;

/** Whether the value is of the setting's kind, and valid for it. */
function fits(name: string, value: unknown, page: PageLocation): boolean {
  if (name === 'when') return /^signed.?(in|out)$/i.test(textOf(value) ?? '');
  if (!settingOf(name)) return !wordsIn(textOf(value)).every((word) => ARIA_ROLE.test(word));
  try {
    const parsed = parseOption(name as SettingName, { [name]: value }, page);
    const isList = name === 'scope' || name === 'acrValues';
    return (
      typeof value === 'string' ||
      typeof value === typeof parsed ||
      (isList && Array.isArray(value) && value.every(isText)) ||
      (name === 'acrValues' && typeof value === 'number')
    );
  } catch {
    return false;
  }
}

/** Where names are given. */
export interface Place {
  kind: 'attribute' | 'option' | 'key';
  /** The names that count there, in camelCase. */
  known: readonly string[];
}

export interface NameFaults {
  /** For a near miss of a name that restricts access. Nobody may get in. */
  error?: SettingError;
  /** For the near misses of other names, which are ignored. */
  warnings: string[];
}

/** Whether a name that is near to one of ours, with this value, was meant as that. */
function isMeant(
  given: string,
  value: unknown,
  { name, word }: NearName,
  kind: Place['kind'],
  page: PageLocation,
): boolean {
  // A mode's value, written as a flag.
  if (word === 'loginRequired') return value != null && value !== false;
  const setting = settingOf(name);
  // With no value the right name would do nothing either, but for a flag and for a list that lets nobody in.
  const countsBlank = !!setting?.blank || name === 'hasAnyRole';
  if (value == null || value === false || !(textOf(value) ?? countsBlank)) return false;
  // Options and files may have roles of the app's own.
  if (!setting)
    return kind === 'attribute' && (!(name === 'when' || given === 'role') || fits(name, value, page));

  const isOtherWord = word !== name;
  // A file may also have the app's own `tenant` or `organizationId`. A mode's values can only be ours.
  const addsWord = new RegExp(`^${plainName(name)}..`).test(plainName(given));
  if (kind === 'key') return (!isOtherWord || name === 'mode') && !addsWord && fits(name, value, page);
  return (!isOtherWord && name.length > SHORT_LENGTH) || fits(name, value, page);
}

export function judgeNames(values: object, { kind, known }: Place, page: PageLocation): NameFaults {
  const faults: NameFaults = { warnings: [] };
  for (const [given, value] of Object.entries(values) as [string, unknown][]) {
    const near = !known.includes(given) && nearName(given);
    if (!near || !isMeant(given, value, near, kind, page)) continue;
    const { name } = near;
    // A server may render a property as an attribute in lower case, before the framework sets it.
    if (given !== name && given === name.toLowerCase() && (values as Record<string, unknown>)[name] != null)
      continue;
    const setting = settingOf(name);
    const meant = kind === 'attribute' ? attributeName(name) : name;
    const where = known.includes(name) ? '' : ` on <keycloak-${setting ? 'login' : 'show'}>`;
    const hint = `${quote(given)} is no ${kind} here. Did you mean ${meant}${where}?`;
    if (isRestriction(name)) faults.error ??= settingError(attributeName(name), hint);
    else if (!where) faults.warnings.push(hint);
  }
  return faults;
}

/** A guard has nothing but needs, so any other name is an error. */
export function unknownNeed(given: string): SettingError {
  const { name = '' } = nearName(given) ?? {};
  const meant = NEED_NAMES.find(
    (need) => nearName(need)?.name === name || isWithin(2, plainName(given), plainName(need)),
  );
  const advice = meant
    ? `Did you mean ${meant}?`
    : settingOf(name)?.restricts
      ? `Did you mean ${attributeName(name)} on <keycloak-login>?`
      : `Use ${NEED_NAMES.join(', ')}.`;
  return settingError('needs', `${quote(given)} is no need of a guard. ${advice}`);
}
