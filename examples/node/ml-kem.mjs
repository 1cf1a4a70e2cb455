// Gets an ML-KEM-768 certificate by pk-01, sharing no code with Cairn, and prints the key and chain.
//
//   npm ci && NODE_EXTRA_CA_CERTS=root.pem node ml-kem.mjs DIRECTORY_URL NAME HTTP_PORT [ADDRESS]
import { createHash, createHmac, generateKeyPairSync, hkdfSync, randomBytes, sign } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { ml_kem768 } from '@noble/post-quantum/ml-kem';

const [directoryUrl, name, port, address] = process.argv.slice(2);
/** @param {string | Uint8Array} data */
const base64url = (data) => Buffer.from(data).toString('base64url');
/** @param {string} text */
const sha256 = (text) => createHash('sha256').update(text).digest();
/** @type {(prefix: string, key: Uint8Array) => Buffer} */
const der = (prefix, key) => Buffer.concat([Buffer.from(prefix, 'hex'), key]);

const account = generateKeyPairSync('ec', { namedCurve: 'P-256' });
const { crv, kty, x, y } = account.publicKey.export({ format: 'jwk' });
const jwk = { crv, kty, x, y };
const directory = await (await fetch(directoryUrl)).json();
let nonce = (await fetch(directory.newNonce, { method: 'HEAD' })).headers.get('replay-nonce');
/** @type {string | null} */
let kid = null;

/** @param {string} url */
async function post(url, payload = '') {
  const header = base64url(JSON.stringify({ alg: 'ES256', nonce, url, ...(kid ? { kid } : { jwk }) }));
  const input = Buffer.from(`${header}.${base64url(payload)}`);
  const signature = base64url(sign('sha256', input, { key: account.privateKey, dsaEncoding: 'ieee-p1363' }));
  const body = JSON.stringify({ protected: header, payload: base64url(payload), signature });
  const response = await fetch(url, { method: 'POST', headers: { 'content-type': 'application/jose+json' }, body });
  nonce = response.headers.get('replay-nonce');
  if (!response.ok) throw new Error(await response.text());
  return response;
}

kid = (await post(directory.newAccount, '{}')).headers.get('location');
const seed = randomBytes(64);
const { publicKey, secretKey } = ml_kem768.keygen(seed);
const popKey = base64url(der('308204b2300b0609608648016503040402038204a100', publicKey));
const newOrder = JSON.stringify({ identifiers: [{ type: 'dns', value: name }], popKey });
const placed = await post(directory.newOrder, newOrder);
const orderUrl = String(placed.headers.get('location'));
let order = await placed.json();
if (!order.popKeyAccepted) throw new Error('the CA ignored popKey');

/** @type {{challenges: Record<string, string>[]}} */
const { challenges } = await (await post(order.authorizations[0])).json();
const { 'http-01': http, 'pk-01': pk } = Object.fromEntries(challenges.map((each) => [each.type, each]));
const secret = ml_kem768.decapsulate(Buffer.from(pk.challenge_ciphertext, 'base64url'), secretKey);
const macKey = Buffer.from(hkdfSync('sha256', secret, '', 'ACME-pk-01-KEM v1', 32));
await post(pk.url, JSON.stringify({ proof: createHmac('sha256', macKey).update(sha256(newOrder)).digest('base64url') }));

const answer = `${http.token}.${base64url(sha256(JSON.stringify(jwk)))}`;
const server = createServer((_, response) => response.end(answer)).listen(Number(port), address);
await once(server, 'listening');
await post(http.url, '{}');
while ((order = await (await post(orderUrl)).json()).status === 'pending') await sleep(200);
server.close();

order = await (await post(order.finalize, '{}')).json();
const key = der('3054020100300b060960864801650304040204428040', seed).toString('base64');
console.log(`-----BEGIN PRIVATE KEY-----\n${key.replace(/.{64}/g, '$&\n')}\n-----END PRIVATE KEY-----`);
console.log(await (await post(order.certificate)).text());
