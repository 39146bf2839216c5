/** The code of the error that some work fails with, or `ok`. */
export function outcomeOf(work: Promise<unknown>): Promise<string> {
  return work.then(
    () => 'ok',
    (error) => error.code ?? error.message,
  );
}
