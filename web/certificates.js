import { read, segment, send } from "./api.js";
import { h } from "./dom.js";
import { action, filters } from "./forms.js";
import {
  address,
  brief,
  button,
  card,
  download,
  facts,
  link,
  preformatted,
  status,
  time,
  title,
  word,
} from "./parts.js";
import { results } from "./tables.js";
import { names } from "./text.js";

const reasons = [
  "unspecified",
  "keyCompromise",
  "affiliationChanged",
  "superseded",
  "cessationOfOperation",
  "privilegeWithdrawn",
];

/** @type {Column<Certificate>[]} */
export const certificateColumns = [
  ["Names", (each) => link("certificates", each.serial, names(each.names))],
  ["Status", (each) => status(each.status)],
  ["Key", (each) => word(each.key_algorithm)],
  ["Expires", (each) => time(each.not_after)],
  ["Profile", (each) => word(each.account ? each.profile : "this server's own")],
  ["Serial", (each) => brief(each.serial)],
];

/** @param {Visit} visit */
export function certificates(visit) {
  const { expires_before: day, ...query } = visit.query;
  return [
    title("Certificates"),
    card(
      null,
      filters("certificates", visit, [
        { name: "name", label: "Exact name" },
        { name: "serial", label: "Serial" },
        { name: "account", label: "Account id or URL" },
        { name: "status", label: "Status", choices: ["", "valid", "expired", "revoked", "unsigned"] },
        {
          name: "key_algorithm",
          label: "Key algorithm",
          choices: [...new Set(["", ...visit.session.key_algorithms, query.key_algorithm ?? ""])],
        },
        { name: "expires_before", label: "Expires before", kind: "date" },
      ]),
      results(visit, {
        path: "certificates",
        query: { ...query, ...(day && { expires_before: `${day}T00:00:00Z` }) },
        columns: certificateColumns,
        empty: "No certificate matches.",
      }),
    ),
  ];
}

/**
 * @param {Visit} visit
 * @param {Certificate} found
 */
const revocation = (visit, found) =>
  action("Revoke", {
    question: `Revoke the certificate for ${names(found.names)}?`,
    text: [
      "This cannot be undone. ",
      found.account === null && "It is this server's own, which it replaces only at a restart. ",
      "Its serial is ",
      h("code", {}, found.serial),
      ".",
    ],
    fields: [
      {
        name: "reason",
        label: "Reason",
        choices: reasons,
        hint: "keyCompromise also blocks the key for good.",
      },
    ],
    danger: true,
    act: ({ reason }) => send("POST", `certificate/${found.serial}/revoke`, { reason }).then(visit.refresh),
  });

/** @param {Visit} visit */
export async function certificate(visit) {
  /** @type {Certificate} */
  const found = await read(`certificate/${segment(visit.id)}`, visit.signal);
  const { pem, decoded } = found;
  return [
    title(
      names(found.names),
      pem && [
        button("Download", () => download(`${found.serial}.pem`, pem)),
        button("Download with chain", () => download(`${found.serial}-chain.pem`, pem + found.chain)),
      ],
      visit.canAct && found.revoked_at === null && revocation(visit, found),
    ),
    h(
      "div",
      { class: "pair" },
      card(
        "Record",
        facts([
          ["Status", status(found.status)],
          ["Revoked", found.revoked_at && [time(found.revoked_at), `, ${found.reason}`]],
          ["Names", found.names.join(", ")],
          ["Serial", h("code", {}, found.serial)],
          ["Valid from", time(found.not_before)],
          ["Valid until", time(found.not_after)],
          ["Renew by", found.status === "valid" && time(found.renew_by)],
          ["Key", found.key_algorithm],
          ["Key hash", h("code", {}, found.key_hash)],
          ["Profile", found.profile],
          ["Account", link("accounts", found.account)],
          ["Order", link("orders", found.order)],
          ["Successor", link("certificates", found.successor)],
          ["History", h("a", { href: address("audit", "", { subject: found.id }) }, "In the audit log")],
        ]),
      ),
      card(
        "Decoded",
        decoded
          ? facts([
              ["Subject", decoded.subject || "(empty)"],
              ["Alternative names", decoded.alt_names],
              ["Issuer", decoded.issuer],
              ["Signature", decoded.signature],
              ["Key usage", decoded.key_usage],
              ["Extended key usage", decoded.extended_key_usage],
              ["Key identifier", h("code", {}, decoded.subject_key_id)],
              ["OCSP and issuer", decoded.authority_access],
              ["CRL", decoded.crl],
              ["SHA-256", h("code", {}, decoded.fingerprint)],
            ])
          : h("p", { class: "empty" }, "This serial was reserved, and no certificate was stored."),
      ),
    ),
    pem && card(null, h("details", {}, h("summary", {}, "PEM"), preformatted(pem))),
  ];
}
