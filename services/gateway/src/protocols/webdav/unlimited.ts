/** How the ownCloud dialect says that there is no limit. */
export const UNLIMITED = -3;
