import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync } from 'node:fs';
import { connect } from 'node:net';
import { findFreePort } from '../../scripts/free-port.js';
import { scratch } from './files';
import { until } from './runs';
import { onTestFinished } from './test-end';

const takenPorts = new Set();

/** Never the same one twice, since a test that runs beside this one may count on nothing listening at its own. */
export async function takePort() {
  const port = await findFreePort();
  if (takenPorts.has(port)) return takePort();
  takenPorts.add(port);
  return port;
}

/** Starts a server on loopback for the length of the test, and resolves to the function that stops it. */
async function startServer(command, args, port) {
  const child = spawn(command, args, {
    stdio: 'ignore',
    detached: true,
    env: { PATH: `${process.env.PATH}:/usr/sbin` },
  });
  await once(child, 'spawn').catch((cause) =>
    Promise.reject(new Error(`Install ${command} to run the service tests.`, { cause })),
  );
  const exited = once(child, 'exit');
  const stop = async (signal = 'SIGKILL') => {
    if (child.exitCode === null && child.signalCode === null) process.kill(-child.pid, signal);
    await exited;
  };
  onTestFinished(() => stop());
  const answers = () =>
    new Promise((resolve) => {
      const socket = connect(port, '127.0.0.1', () => resolve(socket.destroy())).on('error', () => resolve(false));
    });
  await until(answers);
  return Object.assign(stop, { freeze: () => child.kill('SIGSTOP') });
}

export async function startRedis(...flags) {
  const port = await takePort();
  const args = ['--port', port, '--bind', '127.0.0.1', '--dir', scratch().path(), '--appendonly', 'yes', '--save', ''];
  // Redis stands still while a sync waits for a busy disk, and a killed process loses nothing without one.
  args.push('--appendfsync', 'no');
  const redis = {
    port,
    url: `redis://127.0.0.1:${port}`,
    async start(...more) {
      redis.stop = await startServer('redis-server', [...args, ...more], port);
    },
  };
  await redis.start(...flags);
  return redis;
}

/** One sentinel, which knows this server as "main". */
export async function startSentinel(primary) {
  const port = await takePort();
  const settings = [
    `monitor main 127.0.0.1 ${primary.port} 1`,
    'down-after-milliseconds main 1000',
    'failover-timeout main 2000',
  ];
  const config = scratch().write('sentinel.conf', settings.map((line) => `sentinel ${line}\n`).join(''));
  const stop = await startServer('redis-server', [config, '--sentinel', '--port', port, '--bind', '127.0.0.1'], port);
  return { port, stop };
}

/** Serves a directory: with ranges, under /plain/ without, under /gzip/ from .gz files, and under /slow/ slowly. */
export async function startNginx(root) {
  const port = await takePort();
  const directory = scratch();
  chmodSync(root, 0o755);
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path ${directory.path(kind)};`,
  );
  const config = directory.write(
    'nginx.conf',
    `daemon off; master_process off; pid ${directory.path('pid')}; error_log ${directory.path('error.log')}; events {}
    http { access_log off; ${temporary.join(' ')}
      server { listen 127.0.0.1:${port}; root ${root};
        if ($request_method != GET) { return 403; }
        location /plain/ { alias ${root}/; max_ranges 0; }
        location /gzip/ { alias ${root}/; gzip_static always; }
        location /slow/ { alias ${root}/; limit_rate 300k; }
        location /away { return 302 $arg_to; } } }`,
  );
  const nginx = {
    origin: `http://127.0.0.1:${port}`,
    async start() {
      nginx.stop = await startServer('nginx', ['-c', config, '-e', directory.path('error.log')], port);
    },
  };
  await nginx.start();
  return nginx;
}
