import { Controller, Get, Module, Param } from '@nestjs/common';
import { addContext } from 'errhub';

@Controller('orders')
class OrdersController {
  @Get(':id')
  find(@Param('id') id: string) {
    addContext({ orderId: id });
    throw new Error('out of stock');
  }
}

@Module({ controllers: [OrdersController] })
export class AppModule {}
