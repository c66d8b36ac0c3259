'use client';

import { handle } from 'errhub';
import { useEffect } from 'react';
import { handler } from '../handler';

export default function ErrorPage({ error }: { error: Error & { digest?: string } }) {
  useEffect(() => {
    // An error with a digest comes from the server, which has reported it in full.
    if (!error.digest) handle(handler, error, { $unhandled: true });
  }, [error]);
  return <p>Something went wrong. {error.digest}</p>;
}
