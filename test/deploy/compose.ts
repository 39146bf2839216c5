// What a Compose file and the Dockerfile declare, run with no Docker engine. Each service gets a
// network namespace, its volumes and its user, and a host reaches them only by the published ports.
import { execFileSync } from 'node:child_process';
import { chmodSync, chownSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { PACKAGE_ROOT } from '../../base/package.ts';
import { until } from '../support/cluster.ts';
import { type Host, type Launch, Network } from './hosts.ts';

const NODE_UID = 1000;

const RELAY = `
  const { connect, createServer } = require('node:net');
  const [address, port, target, targetPort] = process.argv.slice(1);
  createServer((near) => {
    const far = connect(Number(targetPort), target);
    for (const [from, to] of [[near, far], [far, near]]) from.on('error', () => to.destroy()).pipe(to);
  }).listen(Number(port), address, () => console.log('listening'));`;

interface Service {
  entrypoint?: string[];
  command: string[];
  environment: Record<string, string>;
  volumes: string[];
  ports?: string[];
  networks?: { default?: { aliases?: string[] } };
  depends_on?: object;
  /** A service with none runs once, to its end. */
  healthcheck?: { test: string[] };
}

const image = readFileSync(join(PACKAGE_ROOT, 'Dockerfile'), 'utf8')
  .split(/^FROM /m)
  .at(-1);
export const declared = (word: string) => new RegExp(`^${word} (.*)$`, 'm').exec(image)[1];

export function servicesIn(file: string): Record<string, Service> {
  const options = { cwd: PACKAGE_ROOT, encoding: 'utf8' } as const;
  return parse(execFileSync('docker-compose', ['--file', file, 'config'], options)).services;
}

export function portsOf({ ports = [] }: Service) {
  return ports.map((port) => port.replace('/tcp', '').split(':'));
}

/** A host with its containers and volumes, which stay from one `up` to the next. */
export class Project {
  readonly #network = new Network();
  readonly host = this.#network.add('host');
  readonly #machines = new Map<string, Host>();
  /** The image's own paths lie under a folder of ours, since they cannot be made on this machine. */
  readonly #root = this.#folder('image');

  constructor() {
    chmodSync(this.#network.dir, 0o755);
    mkdirSync(this.#inImage('/bin'));
    symlinkSync(this.#inImage('/opt/hyrax/dist/cli/main.js'), this.#inImage('/bin/dfs'));
  }

  /** Returns the servers by name, once all are healthy. */
  async up(services: Record<string, Service>) {
    const all = Object.entries(services);
    for (const [name, service] of all)
      if (!this.#machines.has(name)) await this.#add(name, service);
    const known = all.flatMap(([name, { networks }]) =>
      [name, ...(networks?.default?.aliases ?? [])].map((each): [string, Host] => [
        each,
        this.#machines.get(name),
      ]),
    );
    for (const machine of this.#machines.values()) machine.know(known);
    const servers = new Map<string, ReturnType<Host['start']>>();
    for (const isDependent of [false, true]) {
      const wave = all.filter(([, service]) => 'depends_on' in service === isDependent);
      await Promise.all(
        wave.map(async ([name, service]) => {
          const { entrypoint = JSON.parse(declared('ENTRYPOINT')), command, healthcheck } = service;
          const argv = [...entrypoint, ...command];
          if (!healthcheck) return this.exec(name, service, argv);
          const machine = this.#machines.get(name);
          const launch = this.#launchOf(service);
          const server = machine.start(argv, launch);
          servers.set(name, server);
          await until(`${name} is healthy`, async () => {
            if (server.child.exitCode !== null) throw new Error(server.output.stderr);
            return (await machine.start(healthcheck.test.slice(1), launch).ended).code === 0;
          });
        }),
      );
    }
    return servers;
  }

  exec(name: string, service: Service, argv: string[]) {
    return this.#machines.get(name).ok(
      argv.map((word) => this.#inImage(word)),
      this.#launchOf(service),
    );
  }

  close() {
    return this.#network.close();
  }

  async #add(name: string, service: Service) {
    const machine = this.#network.add(name);
    this.#machines.set(name, machine);
    for (const [address, port, inner] of portsOf(service)) {
      const argv = [process.execPath, '--eval', RELAY, address, port, machine.address, inner];
      const { output } = this.host.start(argv);
      await until('its port is published', () => output.stdout);
    }
  }

  #launchOf({ environment, volumes }: Service): Launch {
    const variables = [
      ...declared('ENV')
        .split(' ')
        .map((each) => each.split('=')),
      ...Object.entries(environment),
    ];
    const mounts = volumes.map((volume): [string, string, boolean] => {
      const [name, target, mode] = volume.split(':');
      return [this.#folder(`image${target}`), this.#folder(name), mode === 'ro'];
    });
    return {
      env: {
        ...Object.fromEntries(variables.map(([name, value]) => [name, this.#inImage(value)])),
        PATH: `${this.#inImage('/bin')}:${process.env.PATH}`,
      },
      mounts: [...mounts, [this.#folder('image/opt/hyrax'), PACKAGE_ROOT, true]],
      uid: NODE_UID,
      cwd: this.#root,
    };
  }

  #inImage(path: string) {
    return path.startsWith('/') ? this.#root + path : path;
  }

  #folder(name: string) {
    const path = join(this.#network.dir, name);
    mkdirSync(path, { recursive: true });
    chownSync(path, NODE_UID, NODE_UID);
    return path;
  }
}
