// Each button causes a different kind of error.
import { wrap } from 'errhub/browser';
import { type ReactNode, useState } from 'react';

function pay(): void {
  throw wrap(new RangeError('the cart is empty'), 'pay', { orderId: 1042 });
}

async function save(): Promise<void> {
  await fetch('/wishes', { method: 'POST' });
  throw new Error('the wish was not saved');
}

/** This fails once a deploy has taken the script away. The browser's error has no frame, so `wrap` adds the place. */
async function showReviews(): Promise<void> {
  try {
    await import('./reviews');
  } catch (error) {
    throw wrap(error, 'show reviews');
  }
}

function leave(): void {
  location.href = '/goodbye';
  throw new Error('the session was not closed');
}

function Cart(): ReactNode {
  throw new TypeError('the cart has no items');
}

export function Shop(): ReactNode {
  const [isOpen, setOpen] = useState(false);
  const actions = { pay, save, reviews: showReviews, leave, cart: () => setOpen(true) };
  return (
    <>
      {Object.entries(actions).map(([name, action]) => (
        <button key={name} id={name} type="button" onClick={action}>
          {name}
        </button>
      ))}
      {isOpen && <Cart />}
    </>
  );
}
