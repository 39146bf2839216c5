import express, { Router } from 'express';
import { compiledPath } from '../../base/package.ts';

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  // With no policy allowed, no string can become markup, even by a mistake of ours.
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
];

/** The page and its files, which need no token, and the headers of all that it asks for. */
export function page(masters: string[] = []): Router {
  const root = compiledPath('web');
  // A page whose master has died asks the others whether they are up.
  const connect = ["connect-src 'self'", ...masters.map((url) => `${url}/health`)].join(' ');
  const headers = {
    'content-security-policy': [...POLICY, connect].join('; '),
    'x-content-type-options': 'nosniff',
    'referrer-policy': 'no-referrer',
    'cross-origin-resource-policy': 'same-origin',
    'cache-control': 'no-store',
  };
  return Router()
    .use((_request, response, next) => {
      response.set(headers);
      next();
    })
    .get('/', (_request, response) =>
      response.sendFile('index.html', { root, cacheControl: false }),
    )
    .use('/ui', express.static(root, { index: false, cacheControl: false }));
}
