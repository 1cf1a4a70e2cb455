import { read, segment, send } from "./api.js";
import { h } from "./dom.js";
import { action, listOf } from "./forms.js";
import { address, brief, card, facts, link, preformatted, time, title, word } from "./parts.js";
import { results } from "./tables.js";
import { messageOf, names } from "./text.js";

const example = {
  keyTypes: [
    { PublicKeyType: "id-ecPublicKey", namedCurve: "secp256r1", SignatureType: "ecdsa-with-SHA256" },
  ],
  extensions: { subjectAltName: { DNS: ["video.example.com"] } },
};

/** @param {Delegation} found */
const namesOf = (found) => names(found.csr_template.extensions.subjectAltName.DNS);

/**
 * @param {Delegation} [found]
 * @returns {Field[]}
 */
const settings = (found) => [
  {
    name: "template",
    label: "CSR template (RFC 9115)",
    kind: "area",
    required: true,
    value: JSON.stringify(found?.csr_template ?? example, null, 2),
  },
  {
    name: "names",
    label: "Allowed names",
    value: found?.allowed_names.join(", "),
    hint: "What the template's * and ** may stand for.",
  },
  {
    name: "cnames",
    label: "CNAME map",
    value: Object.entries(found?.cname_map ?? {})
      .map((pair) => pair.join("="))
      .join(", "),
    hint: "Such as video.example.com.=cdn.example.",
  },
  { name: "profile", label: "Profile", required: true, value: found?.profile ?? "default" },
  { name: "upstream", label: "Upstream CA", value: found?.upstream ?? "", hint: "Empty has this CA issue." },
];

/** @param {Values} values */
function bodyOf({ template, names: allowed, cnames, profile, upstream = "-" }) {
  const pairs = (listOf(cnames) ?? []).map((each) => [each.split("=")[0], each.slice(each.indexOf("=") + 1)]);
  try {
    return {
      csr_template: JSON.parse(template),
      allowed_names: listOf(allowed) ?? [],
      cname_map: Object.fromEntries(pairs),
      profile,
      upstream,
    };
  } catch (error) {
    throw new Error(`The template is not JSON: ${messageOf(error)}`);
  }
}

/** @type {Column<Delegation>[]} */
const columns = [
  ["Names", (each) => link("delegations", each.id, namesOf(each))],
  ["Delegate", (each) => link("accounts", each.account, brief(each.account))],
  ["Profile", (each) => word(each.profile)],
  ["Issued by", (each) => each.upstream ?? "this CA"],
  ["Created", (each) => time(each.created)],
];

/** @param {Visit} visit */
export function delegations(visit) {
  const enabled = visit.session.delegation_enabled;
  return [
    title(
      "Delegations",
      visit.canAct &&
        enabled &&
        action("Delegate", {
          question: "Delegate names to an account",
          text: "It can then have certificates for them without validation.",
          fields: [
            { name: "account", label: "Account", required: true, hint: "Its id or URL." },
            ...settings(),
          ],
          act: (values) =>
            send("POST", "delegations", { account: values.account, ...bodyOf(values) }).then(
              ({ id }) => void (location.hash = address("delegations", id)),
            ),
        }),
    ),
    card(
      null,
      !enabled &&
        h("p", {}, "Delegation is off. Set ", h("code", {}, "server.delegation_enabled"), " to use it."),
      results(visit, { path: "delegations", columns, empty: "There are no delegations." }),
    ),
  ];
}

/** @param {Visit} visit */
export async function delegation(visit) {
  const path = `delegations/${segment(visit.id)}`;
  /** @type {Delegation} */
  const found = await read(path, visit.signal);
  return [
    title(
      `Delegation of ${namesOf(found)}`,
      visit.canAct && [
        action("Change", {
          question: "Change this delegation",
          text: "Automatic renewals that no longer fit will stop.",
          fields: settings(found),
          act: (values) => send("PUT", path, bodyOf(values)).then(visit.refresh),
        }),
        action("Withdraw", {
          question: "Withdraw this delegation?",
          text: "Its automatic renewals stop. Certificates stay valid until they expire or are revoked.",
          danger: true,
          act: () => send("DELETE", path).then(() => void (location.hash = address("delegations"))),
        }),
      ],
    ),
    card(
      null,
      facts([
        ["URL", h("code", {}, found.url)],
        ["Delegate", link("accounts", found.account)],
        ["Profile", found.profile],
        ["Issued by", found.upstream ?? "this CA"],
        ["Allowed names", found.allowed_names.join(", ")],
        [
          "CNAME map",
          Object.entries(found.cname_map ?? {})
            .map((pair) => pair.join(" → "))
            .join(", "),
        ],
        ["Created", time(found.created)],
        ["History", h("a", { href: address("audit", "", { subject: found.id }) }, "In the audit log")],
      ]),
    ),
    card("CSR template", preformatted(JSON.stringify(found.csr_template, null, 2))),
  ];
}
