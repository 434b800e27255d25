// Beyond the kata's goals, the solution survives a request that has used its context, and flushes.
import { expect } from 'vitest';
import { scenario, testWith } from '#fixtures';
import { Shift, entities } from './entities.ts';
import { takeDayOff } from './rota.ts';

const test = testWith({ entities });

const request = scenario(async ({ shop }) => {
  for (const packer of ['Ada', 'Ben']) await shop.add('shift', { day: 'Monday', packer });
  return {
    loads: ({ em }) => em.findAll(Shift),
    actors: { 'asks for Monday off': ({ em }) => takeDayOff(em, { day: 'Monday', packer: 'Ada' }) },
    async check({ outcomes: [outcome] }) {
      const { onDuty } = await shop.get('shift', 1);
      expect(onDuty, 'Ada should be off only if she was told so').toBe(outcome !== 'granted');
    },
  };
});

test('wherever a request fails, its last flush gives nobody the day off', ({ sweep }) =>
  sweep.everyFault(request, { faults: ['error', 'serialization'] }));
