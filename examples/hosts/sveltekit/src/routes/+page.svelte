<a href="/orders/1042">An order</a>
