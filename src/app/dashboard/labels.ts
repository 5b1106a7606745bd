/** The names that the forms show for their fields. The advice on errors refers to them too. */

/** By the field's name. */
export type Labels = Partial<Record<string, string>>;

/** These fields are named as the flags of `register` are. */
export const REGISTER_LABELS = {
  url: "URL",
  expires: "Expires",
  penalty: "Penalty",
  "min-guarantee": "Least guarantee",
  provider: "Provider",
  committee: "Committee",
  token: "Token",
  quote: "Quote",
  grace: "Grace",
  "claim-window": "Claim window",
  "other-committee": "Another committee",
};

export const ITEM_LABELS = {
  at: "Where it is now",
  expires: "New expiry",
  "min-guarantee": REGISTER_LABELS["min-guarantee"],
  tip: "Tip for each oracle",
  to: "Address to pay",
};

export const GRANT_LABELS = {
  precision: "Detail to give",
  duration: "For at most",
  payTo: "Who gets the price",
  cause: "A cause's address",
};
