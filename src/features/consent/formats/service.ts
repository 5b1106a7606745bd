/** Who a service is, as owners and receipts name it. */
import { z } from "zod";
import { addressSchema } from "../../../protocol/schema";
import { webUrl } from "../../../protocol/url";
import { nameSchema, slugSchema } from "./consent";

export const webUrlSchema = z
  .string()
  .max(2_000)
  .regex(/^[!-~]+$/, "expected a URL")
  .refine((url) => webUrl(url) !== undefined, "expected a URL that starts with https://");

const countrySchema = z
  .string()
  .regex(/^[A-Za-z]{2}$/, "expected a country's two letters, like FR")
  .toUpperCase();

/** ISO/IEC TS 27560 wants all of this in a record, except the type and the wallet. */
export const serviceSchema = z.object({
  /** Its OAuth client id. */
  id: slugSchema,
  name: nameSchema,
  /** A service type of the ontology. */
  type: nameSchema,
  contact: nameSchema,
  postalAddress: nameSchema,
  /** Whose law it is under, and where it stores data. */
  country: countrySchema,
  storageCountry: countrySchema,
  /** Its privacy notice, and the language of that. */
  notice: webUrlSchema,
  language: z.string().regex(/^[a-z]{2,3}(-[A-Za-z0-9]{2,8}){0,2}$/, "expected a tag like en"),
  /** The address from which it pays. Without one, it can offer no price. */
  wallet: addressSchema.optional(),
});

export type ServiceDetails = z.output<typeof serviceSchema>;
