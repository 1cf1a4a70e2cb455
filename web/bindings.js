import { grantFields, grantsIn } from "./accounts.js";
import { read, segment, send } from "./api.js";
import { h } from "./dom.js";
import { action, listOf } from "./forms.js";
import { address, button, card, facts, snippet, status, time, title, word } from "./parts.js";
import { results } from "./tables.js";

/**
 * One word for a POSIX shell.
 * @param {string} text
 */
const shell = (text) => (/^[\w./:@=-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);

/**
 * @param {Session} session
 * @param {string} kid
 * @param {string} secret
 * @returns {[string, string][]}
 */
function lines({ directory, terms_of_service: terms }, kid, secret) {
  const [server, id] = [shell(directory), shell(kid)];
  return [
    [
      "certbot",
      `REQUESTS_CA_BUNDLE=root.pem certbot certonly --standalone -d host.example.com \\\n  --server ${server} \\\n  --eab-kid=${id} --eab-hmac-key=${secret}`,
    ],
    [
      "lego",
      `LEGO_CA_CERTIFICATES=root.pem lego --http -d host.example.com --email you@example.com \\\n  --server ${server} \\\n  --eab --kid=${id} --hmac=${secret}${terms ? "" : " --accept-tos"} run`,
    ],
    [
      "Caddy",
      `{\n  acme_ca ${directory}\n  acme_ca_root root.pem\n  acme_eab {\n    key_id ${JSON.stringify(kid)}\n    mac_key ${secret}\n  }\n}`,
    ],
    [
      "cert-manager",
      `kubectl -n cert-manager create secret generic cairn-eab --from-literal=secret=${secret}
kubectl apply -f - <<END
apiVersion: cert-manager.io/v1
kind: ClusterIssuer
metadata: {name: cairn}
spec:
  acme:
    server: ${directory}
    caBundle: $(base64 -w0 root.pem)
    privateKeySecretRef: {name: cairn-account}
    externalAccountBinding:
      keyID: ${JSON.stringify(kid)}
      keySecretRef: {name: cairn-eab, key: secret}
    solvers: [{http01: {ingress: {}}}]
END`,
    ],
    [
      "cairn",
      `cairn issue host.example.com --ca-file root.pem${terms ? " --agree-tos" : ""} \\\n  --server ${server} \\\n  --eab-kid=${id} --eab-hmac-key=${secret}`,
    ],
  ];
}

/**
 * @param {Visit} visit
 * @param {BindingKey} key
 */
function shownOnce(visit, { kid, hmac_key_b64u: secret = "" }) {
  return card(
    "The new key",
    h(
      "p",
      {},
      "Its secret is shown only now. The lines expect this CA's root in ",
      h("code", {}, "root.pem"),
      ".",
    ),
    facts([
      ["Key id", h("code", {}, kid)],
      ["Secret", h("code", {}, secret)],
    ]),
    lines(visit.session, kid, secret).map(([client, text]) => snippet(client, text)),
    h("div", { class: "row" }, button("I have saved it", visit.refresh, "main")),
  );
}

/** @param {Visit} visit */
export async function bindings(visit) {
  /** @type {Page<Profile>} */
  const profiles = await read("profiles", visit.signal);
  /** @type {Column<BindingKey>[]} */
  const columns = [
    ["Key id", (each) => h("code", {}, each.kid)],
    ["Status", (each) => status(each.status)],
    [
      "Accounts",
      (each) =>
        h(
          "a",
          { href: address("accounts", "", { kid: each.kid }) },
          word(`${each.uses} of ${each.multi_use ? "any number" : 1}`),
        ),
    ],
    ["Grants", (each) => each.profile_grants.join(", ")],
    ["Names", (each) => each.allowed_names.join(", ") || "any"],
    ["Expires", (each) => time(each.expires) ?? "never"],
  ];
  if (visit.canAct) {
    columns.push([
      "Action",
      ({ kid }) =>
        action("Delete", {
          question: `Delete the key ${kid}?`,
          text: "The accounts that it created are not changed.",
          danger: true,
          act: () => send("DELETE", `eab/${segment(kid)}`).then(visit.refresh),
        }),
    ]);
  }
  const body = card(
    null,
    results(visit, {
      path: "eab",
      columns,
      empty: "There are no binding keys. One lets a new account in, with grants and names of its own.",
    }),
  );
  const create = action("Create a key", {
    question: "Create a binding key",
    fields: [
      {
        name: "names",
        label: "Allowed names",
        hint: "Such as *.team.example.com, with commas between. Empty allows all.",
      },
      {
        name: "expires",
        label: "Creates no account after",
        kind: "date",
        hint: "The end of that day, in UTC.",
      },
      { name: "multi_use", label: "It may create more than one account", kind: "checkbox" },
      ...grantFields(profiles.items, []),
    ],
    async act(values) {
      const key = await send("POST", "eab", {
        allowed_names: listOf(values.names),
        expires: values.expires && `${values.expires}T23:59:59Z`,
        multi_use: "multi_use" in values,
        profile_grants: grantsIn(values),
      });
      const shown = shownOnce(visit, key);
      body.replaceWith(shown);
      create.remove();
      shown.tabIndex = -1;
      setTimeout(() => shown.focus({ preventScroll: true }));
    },
  });
  return [title("Binding keys", visit.canAct && create), body];
}
