export { UserError } from './machine/user-error.js';
