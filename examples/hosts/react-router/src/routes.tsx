// Each link and button of this shop causes a different kind of error.
import type { ReactNode } from 'react';
import { data, Link, Outlet, type RouteObject, useLocation } from 'react-router';

function Shop(): ReactNode {
  return (
    <>
      <h1>{useLocation().pathname}</h1>
      <Link to="/cart">Cart</Link> <Link to="/orders/7">Order</Link> <Link to="/gone">Gone</Link>
      <button type="button" onClick={saveDraft}>
        Save
      </button>
      <Outlet />
    </>
  );
}

function Cart(): ReactNode {
  throw new TypeError('the cart has no items');
}

function loadOrder(): never {
  throw new RangeError('the order is archived');
}

/** A response with a status below 500 is expected, and is not reported. */
function loadRemovedProduct(): never {
  throw data('no such product', { status: 404 });
}

function saveDraft(): void {
  throw new Error('the draft was not saved');
}

const errorElement = <p>Something went wrong.</p>;

export const routes: RouteObject[] = [
  {
    path: '/',
    element: <Shop />,
    children: [
      { path: 'cart', element: <Cart />, errorElement },
      { path: 'orders/:id', loader: loadOrder, errorElement },
      { path: 'gone', loader: loadRemovedProduct, errorElement },
    ],
  },
];
