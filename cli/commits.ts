/** Whether this command has sent or signed anything. If so, running it again could pay twice. */
let isCommitted = false;

export function noteCommit(): void {
  isCommitted = true;
}

export function hasCommitted(): boolean {
  return isCommitted;
}
