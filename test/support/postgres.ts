import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { chownSync, existsSync, mkdtempSync, readdirSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { findFreePort } from '../../scripts/free-port.js';
import { findProgram } from './programs.js';

const DEBIAN_VERSIONS = '/usr/lib/postgresql';

/** Starts a cluster of its own on a free loopback port. `stop` removes it. */
export async function startPostgres() {
  const versions = existsSync(DEBIAN_VERSIONS) ? readdirSync(DEBIAN_VERSIONS).sort((a, b) => b - a) : [];
  const places = versions.map((version) => join(DEBIAN_VERSIONS, version, 'bin'));
  const programs = dirname(realpathSync(findProgram('initdb', 'postgresql', places)));
  // PostgreSQL refuses to run as root.
  const idOf = (flag) => Number(execFileSync('id', [flag, 'postgres']));
  const owner = process.getuid() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : undefined;
  const root = mkdtempSync(join(tmpdir(), 'seamline-postgres-'));
  const data = join(root, 'data');
  const run = (name, ...args) => execFileSync(join(programs, name), ['-D', data, ...args], { cwd: root, ...owner });
  const connection = {
    host: '127.0.0.1',
    port: await findFreePort(),
    user: 'postgres',
    password: randomUUID(),
    database: 'postgres',
  };
  const settings = `-p ${connection.port} -h ${connection.host} -c unix_socket_directories= -c fsync=off`;
  const stop = () => {
    if (existsSync(join(data, 'postmaster.pid'))) run('pg_ctl', '-m', 'immediate', '-w', 'stop');
    rmSync(root, { recursive: true, force: true });
  };
  try {
    writeFileSync(join(root, 'password'), connection.password);
    if (owner) for (const path of [root, join(root, 'password')]) chownSync(path, owner.uid, owner.gid);
    run(
      'initdb',
      '-U',
      'postgres',
      '-A',
      'scram-sha-256',
      '--pwfile=password',
      '-E',
      'UTF8',
      '--no-locale',
      '--no-sync',
    );
    run('pg_ctl', '-l', join(root, 'log'), '-o', settings, '-w', 'start');
  } catch (error) {
    stop();
    throw error;
  }
  const env = Object.fromEntries(
    Object.entries(connection).map(([name, value]) => [`PG${name.toUpperCase()}`, `${value}`]),
  );
  return { connection, env, stop };
}
