import { z } from 'zod';

z.config(z.locales.de());

export const Signup = z.object({
  name: z.string().trim().min(2),
  email: z.email().transform((email) => email.toLowerCase()),
  age: z.coerce.number().min(18),
  plan: z.enum(['free', 'pro']).default('free'),
});

export type Signup = z.infer<typeof Signup>;
