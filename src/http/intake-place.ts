/** Keeps a body counted in the intake past its reading, for a handler that reads it and commits it in two steps. */
export class IntakePlace {
  leave = () => {};
  readonly left = new Promise<void>((resolve) => {
    this.leave = resolve;
  });

  /** Gives what `read` hands to `use`, and does not let that use end before `leave`. */
  keep<Read>(read: (use: (body: Read) => Promise<void>) => Promise<void>): Promise<Read> {
    return new Promise((resolve, reject) => {
      read((body) => {
        resolve(body);
        return this.left;
      }).catch(reject);
    });
  }
}
