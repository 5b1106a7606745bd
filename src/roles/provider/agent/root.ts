/** The path under which a site passes requests on to its agent. */
export const API_ROOT = "/forgetbond";
