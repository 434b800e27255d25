import type { Agenda, Slot } from '../course/agenda.ts';
import type { Kata } from '../course/catalogue.ts';
import { solutionOf } from '../course/solution.ts';
import { teachingNotesOf } from '../course/teaching.ts';
import { wrongFixesOf } from '../course/variants.ts';
import { linkTo } from './index-pages.ts';
import { blocks, escaped, inline, page } from './markup.ts';

const clock = (minutes: number): string =>
  `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, '0')}`;

/** All that a facilitator needs for one agenda, to print. It gives every answer away. */
export function runSheet(name: string, agenda: Agenda): string {
  const sessions = agenda.sessions.map(({ title, slots }) => {
    let elapsed = 0;
    const rows = slots.map((slot) => {
      const start = clock((elapsed += slot.minutes) - slot.minutes);
      return `| ${start} | ${slot.minutes} | ${describe(slot)} |`;
    });
    const table = [
      '| Start | Minutes | What |',
      '| --- | --- | --- |',
      ...rows,
      `| ${clock(elapsed)} | | End |`,
    ];
    return blocks(`## ${title ? escaped(title) : 'Timetable'}`, table.join('\n'));
  });
  const notes = agenda.sessions
    .flatMap(({ slots }) => slots)
    .flatMap((slot) => ('kata' in slot ? kataNotes(slot.kata, slot.kind) : []));

  return page(
    `Run sheet: ${agenda.title}`,
    { search: false, pageClass: 'run-sheet' },
    blocks(
      agenda.about && inline(agenda.about),
      `Attendees start with \`npm start -- --agenda ${name}\`. The timings are estimates, and have not been tried in a classroom. [How to run a kata with a room](/workshop/#running-a-kata) explains each slot.`,
      ...sessions,
      ...notes,
    ),
  );
}

function describe(slot: Slot): string {
  if (slot.kind === 'talk') return inline(slot.title);
  if (slot.kind === 'review') {
    return `On the projector: [ship or block, for ${slot.of}](/review?of=${slot.of})`;
  }
  return `${linkTo(slot.kata)}${slot.kind === 'demo' ? ', demonstrated' : ''}`;
}

function kataNotes(kata: Kata, kind: 'kata' | 'demo'): string {
  const notes = teachingNotesOf(kata);
  const answered = ({ ask, answer }: { ask: string; answer: string }): string =>
    `- **${inline(ask)}** ${inline(answer)}`;
  return blocks(
    `## ${escaped(kata.title)}${kind === 'demo' ? ' (demonstrated)' : ''}`,
    '### Introduce it, in two minutes',
    inline(notes?.introduction ?? kata.symptom),
    notes && blocks('### Ask the room to predict', answered(notes.predict)),
    '### Wrong turns to expect',
    wrongFixesOf(kata)
      .map((fix) => `- **${inline(fix.title)}.** ${inline(fix.fails)}`)
      .join('\n'),
    '### Debrief',
    notes?.debrief.map(answered).join('\n'),
    `The lesson: ${inline(solutionOf(kata).lesson)}`,
  );
}
