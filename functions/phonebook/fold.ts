// Index keys are made with these functions, so a change in what they give is a change of the stored format.

const APOSTROPHES = /[‘’ʻʼ`´]/g;
/** Joiners, direction marks and the like, and the line that stretches Arabic words. */
const FILLERS = /\p{Default_Ignorable_Code_Point}|\u0640/gu;
/**
 * Marks that a writer may leave out: those that many scripts share, and the vowel points of Hebrew, Arabic and Syriac.
 * The voicing marks of kana, and the marks of scripts such as Devanagari and Thai, are parts of letters.
 */
const ACCENTS = /(?![\u3099\u309a])(?=\p{M})[\p{sc=Inherited}\p{sc=Hebrew}\p{sc=Arabic}\p{sc=Syriac}]/gu;

/** Letters that Unicode does not take apart into a plain letter and a mark. */
// biome-ignore format: a table
const PLAIN: Record<string, string> = {
  ø: "o", ł: "l", đ: "d", ð: "d", ħ: "h", ŧ: "t", ǥ: "g", ɨ: "i", ʉ: "u", ƶ: "z",
  ɓ: "b", ɗ: "d", ƙ: "k", ƴ: "y", ŋ: "n", æ: "ae", œ: "oe", þ: "th", ς: "σ",
};

/** The form in which names are compared: without case and accents, in any script. It may be empty. */
export function foldName(name: string): string {
  const bare = name.replace(APOSTROPHES, "'").normalize("NFKD").replace(FILLERS, "").replace(ACCENTS, "");
  // The way through upper case is what joins ẞ, ß and ss, and the Turkish ı and i.
  const caseless = bare.toLowerCase().toUpperCase().toLowerCase();
  return (
    caseless
      .replace(/[^\0-~]/g, (letter) => PLAIN[letter] ?? letter)
      .replace(/[ァ-ヶ]/g, (katakana) => String.fromCharCode(katakana.charCodeAt(0) - 0x60))
      .replace(/\p{Dash}/gu, "-")
      .replace(/[\s\p{Control}]+/gu, " ")
      .trim()
      // Composed again, so that a prefix ends at a whole syllable: 이 is not the start of 임, nor か of が.
      .normalize("NFC")
  );
}

/** The form in which phones are compared: letters and digits alone, the digits as 0 to 9. It may be empty. */
export function foldPhone(phone: string): string {
  return foldName(phone)
    .replace(/[^\p{L}\p{Nd}]/gu, "")
    .replace(/(?![0-9])\p{Nd}/gu, digitValue);
}

/** Unicode keeps each script's digits in a run from zero to nine, and some runs adjoin. */
function digitValue(digit: string): string {
  const codePoint = digit.codePointAt(0) ?? 0;
  let first = codePoint;
  while (/\p{Nd}/u.test(String.fromCodePoint(first - 1))) first--;
  return String((codePoint - first) % 10);
}
