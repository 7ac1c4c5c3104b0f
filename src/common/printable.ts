/** Text from firmware or its files, with each control character spelt out, so that it cannot act on what shows it. */
export function printable(text: string, { keepLayout }: { keepLayout?: boolean } = {}): string {
  return text.replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, (character) =>
    keepLayout && '\n\t'.includes(character)
      ? character
      : `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
}
