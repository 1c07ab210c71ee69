import type { Detector } from "./detector.ts";
import { findByRules, type Rule, startOfLastRun, WORD_START } from "./rules.ts";

const raw = String.raw;
const label = "SECRET";

/** Tokens that say what they are by how they begin. */
const TOKENS = [
  raw`sk-(?=[\w-]{0,64}[\dA-Z])[\w-]{20,256}`, // OpenAI, Anthropic and their like
  raw`(?:sbx|gsk|hf|npm|r8|gh[pousr]|github_pat|whsec|[sr]k_(?:live|test))_(?=\w{0,64}[\dA-Z])[\w-]{20,256}`,
  raw`(?:xai|pplx|glpat|pypi|xapp|xox[abeprs])-(?=[\w-]{0,64}[\dA-Z])[\w-]{16,256}`,
  raw`(?:AKIA|ASIA)[A-Z\d]{16}\b`,
  raw`AIza[\w-]{35}`,
  raw`ya29\.[\w.-]{20,2048}`,
  raw`SG\.[\w-]{16,32}\.[\w-]{32,64}`,
  raw`hooks\.slack\.com/services/[\w/]{20,128}`,
];

const PEM_BODY = raw`(?:[\w+/=\s:,\\]|-(?=\w)){32,8192}`;
const PEM_KIND = "[A-Z ]{0,16}PRIVATE KEY(?: BLOCK)?";

/** The pattern ends in a lookahead with two groups: what stands before the value, and the value. */
const afterKeyword = (source: string): Rule => ({
  label,
  pattern: new RegExp(source, "gi"),
  lead: 96,
  locate({ index, 0: keyword, 1: gap = "", 2: value = "" }) {
    const start = index + keyword.length + gap.length;
    return [start, start + value.length];
  },
});

const RULES: Rule[] = [
  { label, pattern: new RegExp(`${WORD_START}(?:${TOKENS.join("|")})`, "g") },
  { label, pattern: /(?:(?<![\w-])|(?<=\\[nrt]))eyJ[\w-]{8,1024}\.eyJ[\w-]{8,6144}\.[\w-]{8,1024}/g },
  {
    label,
    pattern: new RegExp(`-----BEGIN ${PEM_KIND}-----${PEM_BODY}(?:-----END ${PEM_KIND}-----)?`, "g"),
  },
  afterKeyword(raw`\bbearer(?=( {1,4})((?=[\w.~+/-]{0,64}\d)[\w.~+/=-]{20,2048}))`),
  afterKeyword(raw`://(?=([\w.%+-]{0,64}:)([\w.%+=!*~^&-]{3,128})@)`),
  // Only a value with a digit, so that `password = readPassword()` stays.
  afterKeyword(
    raw`(?:password|passwd|secret|token|(?:api|access|account|secret)[_-]?key)` +
      raw`(?=(\\?["']? {0,4}[:=] {0,4}\\?["']?)((?=[\w+/!@#%^*~-]{0,64}\d)[\w+/=!@#%^*~-]{8,256}))`,
  ),
];

const LONGEST_MATCH = 8448;
const WITHIN_TOKEN = /[!#-&*+\--;=?-Z^-z~]/;
const ENDS_PEM = /-----END [A-Z ]{0,40}-----|[^\w+/=\s:,\\-]/;

export const secretsDetector: Detector = {
  find: (text, from) => findByRules(RULES, text, from),
  settledUntil(text) {
    const token = startOfLastRun(text, LONGEST_MATCH, (at) => WITHIN_TOKEN.test(text.charAt(at)));
    const pem = text.lastIndexOf("-----BEGIN ");
    const isOpen = pem >= 0 && text.length - pem < LONGEST_MATCH && !ENDS_PEM.test(text.slice(pem));
    return isOpen ? Math.min(pem, token) : token;
  },
};
