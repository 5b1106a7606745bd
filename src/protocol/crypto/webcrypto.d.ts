// The HPKE library's types name these as browsers do. Node.js keeps them in a namespace.
type CryptoKey = import("node:crypto").webcrypto.CryptoKey;
type CryptoKeyPair = import("node:crypto").webcrypto.CryptoKeyPair;
