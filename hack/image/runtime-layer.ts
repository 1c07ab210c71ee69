import { copyFileSync, existsSync, mkdirSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { execa } from "execa";

export const USER_ID = 65532;
const LIBRARIES = "/usr/local/lib";
const CERTIFICATES = "/etc/ssl/certs/ca-certificates.crt";

export const RUNTIME_ENV = [
  "PATH=/usr/local/bin",
  `LD_LIBRARY_PATH=${LIBRARIES}`,
  `SSL_CERT_FILE=${CERTIFICATES}`,
];

/** glibc before 2.34 loads these at the first name lookup, so ldd does not list them. */
const RESOLVER_LIBRARIES = ["libnss_files.so.2", "libnss_dns.so.2", "libresolv.so.2"];

const placing = (root: string) => (path: string) => {
  mkdirSync(dirname(join(root, path)), { recursive: true });
  return join(root, path);
};

/** Copies one of this machine's programs into a folder, with the libraries that it needs. */
export async function writeProgram(program: string, name: string, root: string): Promise<void> {
  const place = placing(root);
  copyFileSync(program, place(`/usr/local/bin/${name}`));
  const { loader, libraries } = await linkedTo(program);
  copyFileSync(loader, place(loader));
  for (const library of libraries) copyFileSync(library, place(join(LIBRARIES, basename(library))));
}

/** Fills a folder with this machine's `node` and the least of /etc. */
export async function writeRuntimeLayer(node: string, root: string): Promise<void> {
  const place = placing(root);
  await writeProgram(node, "node", root);

  // Node.js's own copy of Mozilla's list: this machine's store may hold private authorities.
  const roots = await execa(node, ["--print", "tls.rootCertificates.join('\\n')"]);
  writeFileSync(place(CERTIFICATES), `${roots.stdout}\n`);
  writeFileSync(place("/etc/passwd"), `nonroot:x:${USER_ID}:${USER_ID}::/nonexistent:/sbin/nologin\n`);
  writeFileSync(place("/etc/group"), `nonroot:x:${USER_ID}:\n`);
  writeFileSync(place("/etc/nsswitch.conf"), "hosts: files dns\n");
}

async function linkedTo(program: string): Promise<{ loader: string; libraries: string[] }> {
  const { stdout } = await execa("ldd", [program]);
  const loader = /^\s*(\/\S+)/m.exec(stdout)?.[1];
  if (!loader) throw new Error(`ldd names no loader for ${program}:\n${stdout}`);

  const linked = [...stdout.matchAll(/=> (\/.*) \(0x/g)].flatMap(([, path]) => path ?? []);
  const resolvers = linked
    .filter((path) => basename(path) === "libc.so.6")
    .flatMap((libc) => RESOLVER_LIBRARIES.map((name) => join(dirname(libc), name)));
  return { loader, libraries: [...linked, ...resolvers.filter((path) => existsSync(path))] };
}
