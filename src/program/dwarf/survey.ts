import { UserError } from '../../common/user-error.js';
import { ElfFile } from '../elf/elf-file.js';
import type { Image } from '../image.js';
import { DwarfError } from './cursor.js';
import { DebugSections } from './sections.js';

/** What decides whether a given GDB can use an image's debugging information. */
export interface DwarfSurvey {
  /** The highest version among its units, or 0 if it has none. */
  readonly version: number;
  readonly hasAddressRanges: boolean;
}

/** Damaged information is for GDB to complain of, so a survey reports what it has read up to there. */
export function surveyDwarf(image: Image | undefined): DwarfSurvey {
  const survey = { version: 0, hasAddressRanges: false };
  if (image?.format !== 'elf') return survey;
  try {
    const sections = new DebugSections(new ElfFile(image.name, image.file));
    survey.hasAddressRanges = !sections.open('aranges').done;
    for (const info = sections.open('info'); !info.done; ) {
      const unit = info.unit();
      if (!unit.done) survey.version = Math.max(survey.version, unit.fixed(2));
    }
  } catch (error) {
    if (!(error instanceof DwarfError || error instanceof UserError)) throw error;
  }
  return survey;
}
