/** The release of Latentbook, as recorded in each fit. */
export const version = '0.1.0';
