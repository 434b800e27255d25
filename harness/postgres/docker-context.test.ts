import { expect, test } from 'vitest';
import { writeFiles } from '../course/files.ts';
import { scratchFolder } from '../testing/scratch.ts';
import { socketOfContext } from './docker-context.ts';

const socket = 'unix:///Users/kim/.orbstack/run/docker.sock';
const config = '.docker/config.json';
// Docker names the folder by the SHA-256 of "orbstack".
const meta =
  '.docker/contexts/meta/2d89b732b01a00a2d1675ed3cee9fd0f965daadf90603c989dd3afd4569c6896/meta.json';
const contextAt = (Host: string) => JSON.stringify({ Endpoints: { docker: { Host } } });

function found(env = {}, files = {}) {
  const home = scratchFolder();
  writeFiles(home, {
    [config]: '{"currentContext":"orbstack"}',
    [meta]: contextAt(socket),
    ...files,
  });
  return socketOfContext(env, home);
}

test('the current context is named by the settings, or by DOCKER_CONTEXT', () => {
  expect(found()).toBe(socket);
  expect(found({ DOCKER_CONTEXT: 'orbstack' }, { [config]: '{}' })).toBe(socket);
  expect(found({ DOCKER_CONTEXT: 'default' })).toBeUndefined();
});

test('an engine that the user has named comes first', () => {
  expect(found({ DOCKER_HOST: 'unix:///mine' })).toBeUndefined();
  expect(found({}, { '.testcontainers.properties': 'docker.host=unix:///mine' })).toBeUndefined();
});

test('a remote context, and damaged settings, are passed over', () => {
  expect(found({}, { [meta]: contextAt('ssh://production') })).toBeUndefined();
  expect(found({}, { [config]: '{' })).toBeUndefined();
});
